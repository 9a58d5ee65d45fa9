using MeGpr.Torch;

namespace MeGpr.Cli.Output;

/// <summary>Predictions as CSV: <c>t</c>, each curve and its sd, and last the experiment if the fit has named ones.</summary>
internal static class CurveTable
{
    public static void Write(
        TextWriter output,
        IReadOnlyList<Prediction> predictions,
        bool withBands,
        CancellationToken cancellation,
        bool withMeasurements = false
    )
    {
        string[] label = predictions.Any(prediction => prediction.Experiment.Length > 0) ? ["experiment"] : [];
        using var csv = new CsvOutput(output, ["t", .. Columns(predictions[0]).Select(column => column.Name), .. label]);
        foreach (var prediction in predictions)
        {
            csv.Write(
                [prediction.Times, .. Columns(prediction).Select(column => column.Values)],
                label.Length > 0 ? [prediction.Experiment] : [],
                cancellation
            );
        }

        IEnumerable<(string Name, IReadOnlyList<double> Values)> Columns(Prediction prediction)
        {
            foreach (var (name, curve) in prediction.Curves)
            {
                yield return (name, curve.Values);
                yield return (name + "_sd", curve.Sds);
                if (withBands)
                {
                    yield return (name + "_lower", curve.Lower);
                    yield return (name + "_upper", curve.Upper);
                }

                if (withMeasurements && curve.NewMeasurement is { } interval)
                {
                    yield return (name + "_new_lower", interval.Lower);
                    yield return (name + "_new_upper", interval.Upper);
                }
            }
        }
    }
}

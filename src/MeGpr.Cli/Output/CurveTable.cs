using MeGpr.Torch;

namespace MeGpr.Cli.Output;

/// <summary>Predictions as CSV: <c>t</c>, each curve and its sd, and last the experiment if the fit has named ones.</summary>
internal static class CurveTable
{
    public static void Write(
        TextWriter output,
        IReadOnlyList<Prediction> predictions,
        bool withBands,
        CancellationToken cancellation
    )
    {
        string[] suffixes = withBands ? ["", "_sd", "_lower", "_upper"] : ["", "_sd"];
        string[] label = predictions.Any(prediction => prediction.Experiment.Length > 0) ? ["experiment"] : [];
        using var csv = new CsvOutput(
            output,
            ["t", .. predictions[0].Curves.Keys.SelectMany(name => suffixes.Select(suffix => name + suffix)), .. label]
        );
        foreach (var prediction in predictions)
        {
            var columns = prediction.Curves.Values.SelectMany(curve =>
                new[] { curve.Values, curve.Sds, curve.Lower, curve.Upper }[..suffixes.Length]
            );
            csv.Write([prediction.Times, .. columns], label.Length > 0 ? [prediction.Experiment] : [], cancellation);
        }
    }
}

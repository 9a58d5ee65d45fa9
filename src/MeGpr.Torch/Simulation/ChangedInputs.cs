using MeGpr.Torch.Common;
using MeGpr.Torch.Data;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Problems;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Simulation;

/// <summary>A table of other inputs for a fit. Without experiments of its own, it serves each of the fit's.</summary>
internal sealed class ChangedInputs
{
    private readonly FitRecord fit;
    private readonly List<(int Input, string Experiment, InputSignal Signal)> signals = [];

    public ChangedInputs(FitRecord fit, DataSet data)
    {
        this.fit = fit;
        var measurable = ProblemBuilder.Measurable(fit.Model).Keys;
        foreach (var table in data.Parts.Select(part => new BoundTable(fit.Model, measurable, part)))
        {
            RequireSameClock(table);
            var given = (
                from input in fit.Model.Inputs.Index()
                where table.Columns[input.Item] is not null
                from run in table.Reader.ExperimentNames.Zip(table.ReadInput(input.Item))
                where run.Second.Times.Length > 0
                select (
                    input.Index,
                    Experiment: DataPart.Join(table.Part.Name, run.First),
                    ProblemBuilder.Signal(run.Second),
                    Start: run.Second.Times[0]
                )
            ).ToList();
            if (given.Count == 0)
            {
                throw table.Table.Error(
                    "The table has values of none of the model's inputs.",
                    fit.Model.Inputs.Count == 0
                        ? "The model has no input. To change a dose, use --set or --add."
                        : $"Add a column for {List(fit.Model.Inputs)}, or name it with --map."
                );
            }

            foreach (var (input, experiment, signal, start) in given)
            {
                if (experiment.Length > 0 && !fit.Experiments.Contains(experiment))
                {
                    throw table.Table.Error(
                        $"The fit has no experiment {Quote(experiment)}.",
                        "Use the fit's labels, or leave out that column to change them all."
                    );
                }

                signals.Add(
                    (
                        input,
                        experiment,
                        signal.Times[0] > start ? new([start, .. signal.Times], [signal.Values[0], .. signal.Values]) : signal
                    )
                );
            }
        }
    }

    /// <summary>Changes the inputs of one path, and returns the time up to which they are as they were.</summary>
    public double Replace(Trajectory path, InputSignal[] inputs)
    {
        var measured = fit
            .Series.Where(series => series.Experiment == path.Experiment && series.Times.Count > 0)
            .Min(series => series.Times[0]);
        var first = double.PositiveInfinity;
        foreach (var (k, _, signal) in signals.Where(each => each.Experiment.Length == 0 || each.Experiment == path.Experiment))
        {
            var (old, from) = (inputs[k], signal.Times[0] <= measured ? double.NegativeInfinity : signal.Times[0]);
            var (kept, skipped) = (
                Sorted.LowerBound(old.Times, from),
                signal.Times is [_, var second, ..] && second == from ? 1 : 0
            );
            inputs[k] = double.IsFinite(from)
                ? new(
                    [.. old.Times[..kept], from, .. signal.Times[skipped..]],
                    [.. old.Values[..kept], old.At(from), .. signal.Values[skipped..]]
                )
                : signal;
            first = Math.Min(first, from);
        }

        return first;
    }

    // Dates count from a table's own first row, unless it is told otherwise.
    private void RequireSameClock(BoundTable table)
    {
        if (table.Reader.TimeMeaning is { } meaning && meaning != fit.TimeLabel)
        {
            throw table.Table.Error(
                $"Here t is {meaning}, but in the fit it is {(fit.TimeLabel is { } label ? Quote(label) : "not recorded")}.",
                "Give the fit's --time-origin and --time-unit, or write the times as numbers."
            );
        }
    }
}

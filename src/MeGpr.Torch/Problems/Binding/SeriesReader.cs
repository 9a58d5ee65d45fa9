using MeGpr.Torch.Common;
using MeGpr.Torch.Data;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Problems;

/// <summary>Checks a variable's cells, and deals them out to the experiments in order of time.</summary>
internal sealed class SeriesReader
{
    private readonly Table table;
    private readonly double[] times;
    private readonly int[] experimentOf;

    public SeriesReader(DataPart data, DataLayout layout)
    {
        table = data.Table;
        experimentOf = new int[table.RowCount];
        var indices = new OrderedDictionary<string, int>();
        for (var row = 0; layout.Experiment is not null && row < table.RowCount; row++)
        {
            experimentOf[row] =
                layout.Experiment.Label(row) is not { Length: > 0 } name ? -1
                : indices.TryGetValue(name, out var index) ? index
                : indices[name] = indices.Count;
        }

        if (indices.Count == 0)
        {
            Array.Clear(experimentOf);
        }

        ExperimentNames = indices.Count == 0 ? [""] : [.. indices.Keys];
        (times, TimeMeaning) = layout.Time.Calendar?.Measure(experimentOf) ?? (layout.Time.Sources[0].AsNumbers.Numbers, null!);
    }

    /// <summary>The unit and origin of <c>t</c>, if the table has dates or clock times.</summary>
    public string? TimeMeaning { get; }

    /// <summary>In order of first appearance; one empty name for a table without experiments.</summary>
    public IReadOnlyList<string> ExperimentNames { get; }

    /// <summary>One series for each experiment.</summary>
    /// <param name="variable">The values, and those of its replicates.</param>
    /// <param name="sdVariable">Their sds, unless the variable has its own.</param>
    /// <param name="noise">Their noise; null for an input.</param>
    /// <param name="counts">How many replicates each value is the mean of. An sd is then that of one replicate.</param>
    public Series[] Read(Variable variable, Variable? sdVariable = null, ColumnNoise? noise = null, Variable? counts = null)
    {
        var sds =
            sdVariable is null ? variable.Sds
            : sdVariable.Rows is null ? sdVariable.Values
            : throw table.Error(
                $"The long layout cannot give {Quote(sdVariable.Header.Name)} in rows of its own.",
                "Put each sd beside its value, in a column \"sigma\"."
            );
        if (sds is not null && noise?.Family is { IsDiscrete: true } family)
        {
            throw table.Error(
                $"{Quote(variable.Header.Name)} has {family.Name} noise, which takes no sds.",
                $"Remove the column {Quote(sds.Header.Name)}, or use normal noise."
            );
        }

        var kept = CellsByExperiment(variable, isInput: noise is null);
        noise?.LeaveOut(kept, times);
        var column = table.Columns.TakeWhile(each => !ReferenceEquals(each.AsNumbers, variable.Values)).Count();
        return
        [
            .. kept.Select(
                (cells, experiment) =>
                    new Series(
                        [.. cells.Select(cell => times[cell.Row])],
                        [
                            .. cells.Select(cell =>
                                noise?.ValueOf(cell.Of, experiment, cell.Row, times[cell.Row]) ?? cell.Of.Values.Numbers[cell.Row]
                            ),
                        ],
                        sds is null
                            ? null
                            : [.. cells.Select(cell => Sd(cell.Of, sds, cell.Row) / Math.Sqrt(Count(cell.Of, counts, cell.Row)))]
                    )
                    {
                        Arguments = noise is { IsKnown: true }
                            ? [.. cells.Select(cell => noise.ArgumentAt(experiment, cell.Row, times[cell.Row]))]
                            : null,
                        Origin = new(table, column, [.. cells.Select(cell => cell.Row)]),
                        Censoring = cells.Exists(cell => cell.Of.Values.CensoringAt(cell.Row) != Censoring.None)
                            ? [.. cells.Select(cell => cell.Of.Values.CensoringAt(cell.Row))]
                            : null,
                    }
            ),
        ];
    }

    /// <summary>The distinct times of all the rows of each experiment, with values or without.</summary>
    public double[][] RowTimes()
    {
        var rows = Enumerable
            .Range(0, times.Length)
            .Where(row => double.IsFinite(times[row]))
            .ToLookup(row => experimentOf[row], row => times[row]);
        return
        [
            .. ExperimentNames.Select(
                (_, experiment) =>
                    Sorted.Union([
                        [.. rows[experiment]],
                    ])
            ),
        ];
    }

    private List<(Variable Of, int Row)>[] CellsByExperiment(Variable first, bool isInput)
    {
        var rows = ExperimentNames.Select(_ => new List<(Variable Of, int Row)>()).ToArray();
        var sorted = true;
        foreach (
            var (variable, row) in first
                .Replicates.Prepend(first)
                .SelectMany(variable => variable.AllRows.Select(row => (variable, row)))
        )
        {
            // A measurement that is merged over several rows at one time is still one measurement.
            if (
                double.IsNaN(table.Number(variable.Values, row, mayBeLimit: !isInput))
                || (
                    !isInput
                    && row > 0
                    && variable.Values.Merged?.Contains(row) is true
                    && (times[row - 1], experimentOf[row - 1]) == (times[row], experimentOf[row])
                )
            )
            {
                continue;
            }

            if (double.IsNaN(times[row]) || experimentOf[row] < 0)
            {
                throw table.ErrorAt(
                    row,
                    $"The row has a value of {Quote(variable.Header.Name)} but no {(experimentOf[row] < 0 ? "experiment" : "time")}.",
                    "Fill it in, or remove the row."
                );
            }

            var own = rows[experimentOf[row]];
            sorted &= own.Count == 0 || times[own[^1].Row] <= times[row];
            own.Add((variable, row));
        }

        // The sort is stable, because an input with two values at one time is a step.
        return sorted ? rows : Array.ConvertAll(rows, own => own.OrderBy(cell => times[cell.Row]).ToList());
    }

    private double Count(Variable variable, Variable? counts, int row) =>
        counts is null ? 1
        : table.Number(counts.Values, row) is >= 1 and var count && double.IsInteger(count) ? count
        : throw table.ErrorAt(
            row,
            $"The value of {Quote(variable.Header.Name)} has no count in column {Quote(counts.Header.Name)}.",
            "Give the number of replicates that each value is the mean of, or remove that column."
        );

    private double Sd(Variable variable, TableColumn sds, int row) =>
        table.Number(sds, row) is > 0 and var sd
            ? sd
            : throw table.ErrorAt(
                row,
                $"The value of {Quote(variable.Header.Name)} has no positive sd in column {Quote(sds.Header.Name)}.",
                "Give every value its sd, or remove that column to have the sd estimated."
            );
}

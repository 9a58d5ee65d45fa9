using MeGpr.Torch.Data;
using MeGpr.Torch.Noise;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Problems;

/// <summary>Checks a variable's cells, and deals them out to the experiments in order of time.</summary>
internal sealed class SeriesReader
{
    private readonly Table table;
    private readonly double[] times;
    private readonly int[] experimentOf;

    public SeriesReader(DataSet data, DataLayout layout)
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
        (times, TimeMeaning) = layout.Time.Calendar?.Measure(experimentOf) ?? (layout.Time.Sources[0].Numbers, null!);
    }

    /// <summary>The unit and origin of <c>t</c>, if the table has dates or clock times.</summary>
    public string? TimeMeaning { get; }

    /// <summary>In order of first appearance; one empty name for a table without experiments.</summary>
    public IReadOnlyList<string> ExperimentNames { get; }

    /// <summary>One series for each experiment.</summary>
    public Series[] Read(Variable variable, Variable? sdVariable = null, NoiseFamily? family = null)
    {
        var sds =
            sdVariable is null ? variable.Sds
            : sdVariable.Rows is null ? sdVariable.Values
            : throw table.Error(
                $"The long layout cannot give {Quote(sdVariable.Header.Name)} in rows of its own.",
                "Put each sd beside its value, in a column \"sigma\"."
            );
        return Array.ConvertAll(RowsByExperiment(variable), rows => new Series(
            Gather(rows, row => times[row]),
            Gather(rows, row => Value(variable, row, family)),
            sds is null ? null : Gather(rows, row => Sd(variable, sds, row))
        ));
    }

    private static double[] Gather(List<int> rows, Func<int, double> valueAt)
    {
        var values = new double[rows.Count];
        for (var i = 0; i < values.Length; i++)
        {
            values[i] = valueAt(rows[i]);
        }

        return values;
    }

    private List<int>[] RowsByExperiment(Variable variable)
    {
        var rows = ExperimentNames.Select(_ => new List<int>()).ToArray();
        var sorted = true;
        foreach (var row in variable.AllRows.Where(row => !double.IsNaN(table.Number(variable.Values, row))))
        {
            if (double.IsNaN(times[row]) || experimentOf[row] < 0)
            {
                throw table.ErrorAt(
                    row,
                    $"The row has a value of {Quote(variable.Header.Name)} but no {(experimentOf[row] < 0 ? "experiment" : "time")}.",
                    "Fill it in, or remove the row."
                );
            }

            var own = rows[experimentOf[row]];
            sorted &= own.Count == 0 || times[own[^1]] <= times[row];
            own.Add(row);
        }

        // The sort is stable, because an input with two values at one time is a step.
        return sorted ? rows : Array.ConvertAll(rows, own => own.OrderBy(row => times[row]).ToList());
    }

    private double Value(Variable variable, int row, NoiseFamily? family) =>
        family?.Objection(variable.Values.Numbers[row]) is var (cause, remedy)
            ? throw table.ErrorAt(row, $"{Quote(variable.Header.Name)} is {variable.Values.Label(row)}, but {cause}.", remedy)
            : variable.Values.Numbers[row];

    private double Sd(Variable variable, TableColumn sds, int row) =>
        table.Number(sds, row) is > 0 and var sd
            ? sd
            : throw table.ErrorAt(
                row,
                $"The value of {Quote(variable.Header.Name)} has no positive sd in column {Quote(sds.Header.Name)}.",
                "Give every value its sd, or remove that column to have the sd estimated."
            );
}

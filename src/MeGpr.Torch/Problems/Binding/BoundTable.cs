using System.Text;
using MeGpr.Torch.Data;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Problems;

/// <summary>One file or sheet, with its columns matched to a model's names.</summary>
internal sealed class BoundTable
{
    private readonly Model model;
    private readonly ICollection<string> measurable;
    private readonly Dictionary<string, Series[]> measured = [];

    /// <param name="model">The model.</param>
    /// <param name="measurable">Its states and observables.</param>
    /// <param name="part">The table.</param>
    public BoundTable(Model model, ICollection<string> measurable, DataPart part)
    {
        (this.model, this.measurable, Part) = (model, measurable, part);
        Layout = DataLayout.Of(part, [.. measurable, .. model.Inputs]);
        Columns = new(part, Layout, measurable, model);
        Reader = new(part, Layout);
    }

    public DataPart Part { get; }

    public Table Table => Part.Table;

    public DataLayout Layout { get; }

    public ColumnMatcher Columns { get; }

    public SeriesReader Reader { get; }

    /// <summary>For each name that has values, a series in each experiment. Empty until <see cref="ReadMeasurements"/>.</summary>
    public IReadOnlyDictionary<string, Series[]> Measured => measured;

    /// <summary>Of measurements that were left out.</summary>
    public List<FitWarning> Warnings { get; } = [];

    public bool Measures(int experiment) => measured.Values.Any(series => series[experiment].Times.Length > 0);

    public void ReadMeasurements()
    {
        DosingRecords.RequireNoneMisread(
            Table,
            Layout,
            column => model.Inputs.Any(name => Columns[name]?.Values == column.AsNumbers),
            column => Columns.Unmatched.Any(variable => variable.Values == column.AsNumbers)
        );
        RequireNoSplitNumbers();
        foreach (var name in measurable.Where(name => Columns[name] is not null))
        {
            var noise = new ColumnNoise(model, name, this);
            var series = Reader.Read(
                Columns[name]!,
                Beside(name, ColumnRoles.SdSuffix),
                noise,
                Beside(name, ColumnRoles.CountSuffix)
            );
            Warnings.AddRange(noise.Warning is { } warning ? [warning] : []);
            if (Array.Exists(series, one => one.Times.Length > 0))
            {
                measured[name] = series;
            }
        }

        if (measured.Count == 0)
        {
            throw NothingMeasured();
        }
    }

    /// <summary>A name's column of sds or counts, unless the model has its own use for that heading.</summary>
    public Variable? Beside(string name, string suffix) =>
        !measurable.Contains(name + suffix) && !model.Inputs.Contains(name + suffix) ? Columns[name + suffix] : null;

    public Series[] ReadInput(string name) =>
        Reader.Read(
            (
                Columns[name]
                ?? throw Table.Error(
                    $"The model's input {Quote(name)} has no column.",
                    $"Add one, or name it with --map {name}=COLUMN. The table has {List(Layout.Variables.Select(variable => variable.Header.Name))}."
                )
            ) with
            {
                Sds = null,
            }
        );

    /// <summary>Whole numbers under no heading at the end of a comma-separated row may be the decimals of the cell before.</summary>
    private void RequireNoSplitNumbers()
    {
        var last = Table.Columns[^1];
        if (
            Table.HasCommaSeparator
            && last is { Header.Text: "", HasNumbers: true }
            && Columns.Unmatched.Any(variable => variable.Values == last)
            && last.Numbers.All(number => double.IsNaN(number) || double.IsInteger(number))
        )
        {
            throw Table.ErrorAt(
                Array.FindIndex(last.Numbers, double.IsFinite),
                "The row's last number is under no heading.",
                "Name every column. If numbers have decimal commas, separate the cells with semicolons."
            );
        }
    }

    private InputException NothingMeasured() =>
        Table.Error(
            "No column holds values of a state or observable of the model.",
            $"The model has {List(measurable)} and the table has {List(Layout.Variables.Select(variable => variable.Header.Name))}. Rename a column, or add --map NAME=COLUMN."
                + (
                    Columns.Unmatched.Where(variable => Replicates.IsLabel(variable.Header.Name)).ToList() is [var first, _, ..]
                        ? $" For the replicates, that is {Quote($"--map {measurable.First()}={string.Concat(first.Header.Name.TakeWhile(char.IsLetter))}")}."
                        : ""
                )
                + TableWarnings.ObserveHint(model, Columns.Unmatched)
                + (measurable.All(name => Ascii.IsValid(name)) ? "" : " If a name looks garbled, save both files as UTF-8.")
                + (Part.Options.AllSheets ? " To leave a sheet out, hide it, or give --sheet for each of the others." : "")
        );
}

using MeGpr.Torch;

namespace MeGpr.Cli.Report;

/// <summary>Labels for axes, with the units that the table's headings gave.</summary>
internal sealed class AxisLabels(DataSet data)
{
    public string Time => data.Time.Sources[0].Header.Text is { Length: > 0 } heading ? heading : "t";

    public string Of(string name)
    {
        var wanted = data.Map.GetValueOrDefault(name, name);
        var column = data.Table.Columns.FirstOrDefault(column => column.Header.Text == wanted || Spelling.SameIgnoringCase(column.Header.Name, wanted));
        return column?.Header.Unit is { } unit ? $"{name} ({unit})" : name;
    }
}

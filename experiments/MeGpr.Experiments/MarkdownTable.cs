namespace MeGpr.Experiments;

/// <summary>A table to paste into the docs. Each row is also shown on standard error as it is added.</summary>
internal sealed class MarkdownTable(params string[] header)
{
    private readonly List<string> lines = [Line(header), Line(header.Select(_ => "---"))];

    /// <summary>A table whose rows are all at hand.</summary>
    public static string Of(string[] header, IEnumerable<IEnumerable<string>> rows)
    {
        var table = new MarkdownTable(header);
        table.lines.AddRange(rows.Select(Line));
        return table.ToString();
    }

    /// <summary>A figure to so many significant digits, without an exponent at ordinary sizes.</summary>
    public static string Figure(double value, int digits = 2)
    {
        var magnitude = value == 0 ? 0 : Math.Floor(Math.Log10(Math.Abs(value)));
        return !double.IsFinite(value) ? "–"
            : magnitude is < -5 or > 6 ? value.ToString($"0.{new string('0', digits - 1)}e0", null)
            : value.ToString($"F{Math.Max(digits - 1 - magnitude, 0)}", null);
    }

    public static string Figures(IEnumerable<double> values, int digits = 2) =>
        string.Join(", ", values.Select(value => Figure(value, digits)));

    public void Add(params object[] cells)
    {
        lines.Add(Line(cells));
        Console.Error.WriteLine(lines[^1]);
    }

    public override string ToString() => string.Join('\n', lines) + "\n";

    private static string Line(IEnumerable<object> cells) => $"| {string.Join(" | ", cells)} |";
}

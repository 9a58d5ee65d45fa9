namespace MeGpr.Paper;

internal static class Markdown
{
    public static string Table(string[] header, IEnumerable<IEnumerable<string>> rows) =>
        string.Concat(
            rows.Prepend(header.Select(_ => "---")).Prepend(header).Select(cells => $"| {string.Join(" | ", cells)} |\n")
        );

    /// <summary>Two significant digits, without an exponent.</summary>
    public static string Rough(double value) =>
        double.IsFinite(value) && value != 0
            ? value.ToString($"F{Math.Max(0, 1 - Math.Floor(Math.Log10(Math.Abs(value))))}", null)
            : $"{value}";
}

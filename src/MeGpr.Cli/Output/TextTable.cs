using MeGpr.Torch.Data;
using MeGpr.Torch.Methods.SemiAdam;

namespace MeGpr.Cli.Output;

/// <summary>A table for people, whose first column holds names and whose others hold figures.</summary>
internal sealed record TextTable(string[] Header, IReadOnlyList<string[]> Rows)
{
    /// <summary>Plain aligned text, the same on a terminal as in a pipe.</summary>
    public override string ToString()
    {
        var lines = Rows.Prepend(Header).Select(row => Array.ConvertAll(row, Display.Printable)).ToList();
        var widths = Header.Select((_, column) => lines.Max(row => row[column].Length)).ToArray();
        return string.Join(
            '\n',
            lines.Select(row =>
                string.Join(
                        "   ",
                        row.Select((cell, column) => column == 0 ? cell.PadRight(widths[0]) : cell.PadLeft(widths[column]))
                    )
                    .TrimEnd()
            )
        );
    }
}

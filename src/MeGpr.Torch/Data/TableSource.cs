using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>Where a table came from, so that a message can point to a place in it.</summary>
/// <param name="File">The file, if there is one.</param>
/// <param name="Sheet">The sheet, if one was asked for.</param>
/// <param name="IsTransposed">Whether the table's lines are the file's columns.</param>
internal sealed record TableSource(string? File, string? Sheet = null, bool IsTransposed = false)
{
    public InputException Error(int? line, string cause, string remedy)
    {
        var column = IsTransposed && line is not null ? $"Column {line}, read as a row: " : "";
        return new(
            $"{(Sheet is null ? "" : $"Sheet {Spelling.Quote(Sheet)}: ")}{column}{cause}",
            remedy,
            File,
            IsTransposed ? null : line
        );
    }

    /// <summary>The start of a sentence, such as "Line 7 of the table and 2 more were".</summary>
    public string Were(IReadOnlyList<int> lines) =>
        $"{(IsTransposed ? "Column" : "Line")} {lines[0]} of the table {(lines.Count == 1 ? "was" : $"and {lines.Count - 1} more were")}";
}

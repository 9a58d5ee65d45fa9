using System.CommandLine;
using System.Globalization;
using MeGpr.Cli.Output;

namespace MeGpr.Cli.Report;

/// <summary>What made a report, from which tables, and when.</summary>
internal sealed class Provenance(ParseResult parsed, string[] dataPaths)
{
    public static string Version => typeof(Provenance).Assembly.GetName().Version!.ToString(3);

    /// <summary>As a POSIX shell would take it.</summary>
    public string Command { get; } = string.Join(' ', parsed.Tokens.Select(token => Quoted(token.Value)).Prepend("megpr"));

    public string Date { get; } = DateTime.UtcNow.ToString("yyyy-MM-dd 'at' HH:mm 'UTC'", CultureInfo.InvariantCulture);

    public string Data { get; } =
        Path.GetFileName(dataPaths[0])
        + (dataPaths.Length > 1 ? $" and {Display.Count(dataPaths.Length - 1, "other file")}" : "");

    private static string Quoted(string word) =>
        word.Length > 0 && word.All(letter => char.IsLetterOrDigit(letter) || "-_./=,:+".Contains(letter))
            ? word
            : $"'{word.Replace("'", "'\\''", StringComparison.Ordinal)}'";
}

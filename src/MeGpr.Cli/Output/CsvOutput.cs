using System.Globalization;
using CsvHelper;
using MeGpr.Torch;
using MeGpr.Torch.Noise;

namespace MeGpr.Cli.Output;

/// <summary>Writes a CSV table of numbers and labels. A number that does not exist is an empty cell.</summary>
internal sealed class CsvOutput : IDisposable
{
    private readonly CsvWriter csv;

    public CsvOutput(TextWriter output, IEnumerable<string> header)
    {
        csv = CsvWriter.Create(output, CsvWriterOptions.Default with { NewLine = "\n" }, leaveOpen: true);
        csv.WriteRecord(header.Select(AsText).ToArray());
    }

    /// <summary>Adds a row for each entry of the columns, with the same labels at the end of each.</summary>
    public void Write(
        IReadOnlyList<IReadOnlyList<double>> columns,
        string[] labels,
        CancellationToken cancellation,
        IReadOnlyList<Censoring[]?>? censoring = null
    )
    {
        var texts = Array.ConvertAll(labels, AsText);
        for (var row = 0; row < columns[0].Count; row++)
        {
            cancellation.ThrowIfCancellationRequested();
            for (var c = 0; c < columns.Count; c++)
            {
                var column = columns[c];
                if (censoring?[c]?[row] is { } limit and not Censoring.None)
                {
                    csv.WriteField(limit.Sign() + column[row].ToString(CultureInfo.InvariantCulture));
                    continue;
                }

                // Adding zero turns −0 into 0.
                csv.WriteField(double.IsFinite(column[row]) ? column[row] + 0.0 : (double?)null);
            }

            csv.WriteRecord(texts);
        }
    }

    /// <summary>Adds one row, with its labels first.</summary>
    public void WriteRow(string[] labels, double?[] numbers) =>
        csv.WriteRecord([
            .. labels.Select(AsText),
            .. numbers.Select(number =>
                number is { } value && double.IsFinite(value) ? (value + 0.0).ToString(CultureInfo.InvariantCulture) : ""
            ),
        ]);

    public void Dispose() => csv.Dispose();

    // A spreadsheet would run a name such as =A1 as a formula. A name such as -20 is safe, and must still match the data's.
    private static string AsText(string name) =>
        name.TrimStart() is ['=' or '+' or '-' or '@', ..]
        && !double.TryParse(name, NumberStyles.Float, CultureInfo.InvariantCulture, out _)
            ? "'" + Display.Printable(name)
            : Display.Printable(name);
}

using MeGpr.Torch.Data;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Problems;

/// <summary>What several files or sheets must share before they can be experiments of one problem.</summary>
internal static class TableAgreement
{
    /// <summary>The parts, each without the entries of <c>--map</c> whose column only other parts have.</summary>
    public static IEnumerable<DataPart> WithOwnMaps(IReadOnlyList<DataPart> parts) =>
        parts.Count == 1
            ? parts
            : parts.Select(part =>
                part with
                {
                    Options = part.Options with
                    {
                        Map = part
                            .Options.Map.Where(entry => Has(part, entry.Value) || !parts.Any(other => Has(other, entry.Value)))
                            .ToDictionary(),
                    },
                }
            );

    public static void Require(IReadOnlyList<BoundTable> tables, IEnumerable<string> channels)
    {
        if (Differing(tables, table => table.Layout.Time.Unit) is var (first, odd))
        {
            throw odd.Table.Error(
                $"The time is in {odd.Layout.Time.Unit} here, but in {first.Layout.Time.Unit} in {Quote(first.Part.Name)}.",
                "Give every table its times in one unit: numbers are not converted. For dates and clock times, give --time-unit."
            );
        }

        foreach (var name in channels)
        {
            string? Sds(BoundTable table) =>
                table.Measured.GetValueOrDefault(name) is [var series, ..] ? (series.Sds is null ? "no sds" : "sds") : null;
            if (Differing(tables, Sds) is var (one, other))
            {
                throw other.Table.Error(
                    $"{Quote(name)} has {Sds(other)} here, but {Sds(one)} in {Quote(one.Part.Name)}.",
                    "Give its sds in every table, or in none."
                );
            }
        }
    }

    /// <summary>One unit may be spelt in two ways, so a difference is only a warning.</summary>
    public static IEnumerable<FitWarning> Warnings(IReadOnlyList<BoundTable> tables, IEnumerable<string> names)
    {
        foreach (var name in names)
        {
            string? Unit(BoundTable table) =>
                table.Columns[name] is { } column ? column.Values.Header.Unit ?? column.Header.Unit : null;
            if (Differing(tables, Unit) is var (one, other))
            {
                yield return new(
                    "mixed-units",
                    $"{Quote(name)} is in {Quote(Unit(one)!)} in {Quote(one.Part.Name)}, and in {Quote(Unit(other)!)} in {Quote(other.Part.Name)}. Its numbers were used as they are; if the units differ, convert them."
                );
            }
        }
    }

    private static (BoundTable First, BoundTable Other)? Differing(
        IEnumerable<BoundTable> tables,
        Func<BoundTable, string?> trait
    ) =>
        tables.Where(table => trait(table) is not null).DistinctBy(trait).Take(2).ToList() is [var first, var other]
            ? (first, other)
            : null;

    /// <summary>Whether a name is a heading, that of numbered replicates, or one in the long layout.</summary>
    private static bool Has(DataPart part, string name) =>
        part.Table.Columns.Any(column => column.Header.AnswersTo(name) || column.Texts?.Contains(name) is true)
        || Replicates.Numbered(name, part.Table.Columns, column => column.Header).Count > 0;
}

using static MeGpr.Torch.Spelling;

namespace MeGpr.Torch.Data;

/// <summary>The column that gives the time, or the two that give a date and a clock time.</summary>
/// <param name="Sources">The columns.</param>
/// <param name="Calendar">Their meaning, unless they hold plain numbers.</param>
internal sealed record TimeColumn(IReadOnlyList<TableColumn> Sources, CalendarAxis? Calendar)
{
    /// <summary>Whether nothing but its place in the table says that this is the time.</summary>
    public bool IsDoubtful { get; private init; }

    /// <param name="table">The table.</param>
    /// <param name="options">The user's choices.</param>
    /// <param name="isMeasured">Whether the model has another use for a column, so that it cannot be the time by default.</param>
    public static TimeColumn Read(Table table, DataOptions options, Func<Header, bool> isMeasured)
    {
        var column = options.TimeColumn is { } name ? ColumnRoles.Named(table, name, "--time") : Choose(table, options, isMeasured);
        if (CalendarReader.Holds(column))
        {
            var sources = WithPartner(table, column);
            return new(sources, CalendarAxis.Read(table, sources, options));
        }

        if (options.TimeUnit is not null || options.TimeOrigin is not null)
        {
            throw table.Error($"Column {Quote(column.Header.Name)} holds plain numbers, which are used as they are.", "Leave out --time-unit and --time-origin: they apply to dates and clock times.");
        }

        for (var row = 0; row < table.RowCount; row++)
        {
            table.Number(column, row, "Times are numbers, dates such as 2024-01-31 or clock times; --time names another column. Put # before a row that is not data.");
        }

        return LooksLikeYearAndPart(column)
            ? throw table.Error(
                $"Column {Quote(column.Header.Name)} looks like years joined to months or weeks, such as 202412, which are not evenly spaced as numbers.",
                "Write months like 2024-12, or count the time from the start.")
            : new([column], null) { IsDoubtful = options.TimeColumn is null && !ColumnRoles.IsTime(column.Header, options) && !ColumnRoles.IsLikelyTime(column.Header) };
    }

    private static bool LooksLikeYearAndPart(TableColumn column)
    {
        var values = column.Numbers.Where(double.IsFinite);
        return values.All(value => double.IsInteger(value) && value is > 180_000 and < 220_000 && value % 100 is >= 1 and <= 53)
            && values.DistinctBy(value => Math.Floor(value / 100)).Skip(1).Any()
            && values.DistinctBy(value => value % 100).Skip(2).Any();
    }

    private static TableColumn Choose(Table table, DataOptions options, Func<Header, bool> isMeasured)
    {
        var free = table.Columns.Where(column => !isMeasured(column.Header)).ToList();
        var named = table.Columns.Where(column => column.Header.Name == "t").ToList() is [_, ..] exact ? exact : free.FindAll(column => SameIgnoringCase(column.Header.Name, "time"));
        if (named.Count > 0)
        {
            return named is [var only] ? only : throw Rivals(table, named);
        }

        // Row numbers and labels often come before the time.
        var first = table.Columns.FirstOrDefault(column => CalendarReader.Holds(column)
            || (!ColumnRoles.IsRowName(column.Header) && column.HasNumbers && !ColumnRoles.HoldsLabels(column.Header, options) && !ColumnRoles.IsLikelyExperiment(column.Header)));
        var capital = free.Find(column => column.Header.Name == "T" && column.HasNumbers);
        if (first is not null && free.Contains(first))
        {
            RequireNoLikelierTime(table, first, free);

            // T is as often a temperature.
            return capital is null || capital == first || ColumnRoles.IsLikelyTime(first.Header) || CalendarReader.Holds(first) ? first : throw Rivals(table, [first, capital]);
        }

        return capital ?? free.Find(column => ColumnRoles.IsLikelyTime(column.Header) || CalendarReader.Holds(column))
            ?? throw table.Error(
                first is null ? "No column holds times." : $"No column is called \"t\" or \"time\", and the first, {Quote(first.Header.Name)}, is one of the model's own.",
                $"Add a time column, or name it with --time. The columns are {table.ColumnList}.");
    }

    /// <summary>The first column is the time by default, but not when it only counts rows or gives the year beside a month.</summary>
    private static void RequireNoLikelierTime(Table table, TableColumn first, List<TableColumn> free)
    {
        if (CalendarReader.Holds(first) || free.Find(column => column != first && column.HasNumbers && ColumnRoles.IsLikelyTime(column.Header)) is not { } other)
        {
            return;
        }

        if (!ColumnRoles.IsLikelyTime(first.Header))
        {
            if (first.Numbers[0] is 0 or 1 && first.Numbers.Index().All(entry => entry.Item == first.Numbers[0] + entry.Index))
            {
                throw Rivals(table, [first, other]);
            }
        }
        else if (first.Numbers.Zip(other.Numbers).Where(pair => double.IsFinite(pair.First + pair.Second)).Distinct().CountBy(pair => pair.First).Any(entry => entry.Value > 1))
        {
            throw table.Error(
                $"Columns {Quote(first.Header.Name)} and {Quote(other.Header.Name)} seem to give the time together.", "Join them in one column, or choose one with --time.");
        }
    }

    private static InputException Rivals(Table table, List<TableColumn> columns) => table.Error(
        $"More than one column could be the time: {List(columns.Select(column => column.Header.Text))}.", "Choose one with --time, or keep one time column with a row for each time.");

    /// <summary>A logger writes the date and the clock time side by side.</summary>
    private static TableColumn[] WithPartner(Table table, TableColumn column)
    {
        var index = table.Columns.ToList().IndexOf(column);
        bool IsDate(TableColumn other) => CalendarReader.Holds(other) && CalendarReader.First(other) is { HasDate: true, Clock: null or { Ticks: 0 } };
        bool IsClock(TableColumn other) => CalendarReader.First(other) is { HasDate: false };
        return IsClock(column) && table.Columns.Where(IsDate).ToList() is [var date] ? [date, column]
            : IsDate(column) && table.Columns.ElementAtOrDefault(index + 1) is { } next && IsClock(next) ? [column, next]
            : [column];
    }
}

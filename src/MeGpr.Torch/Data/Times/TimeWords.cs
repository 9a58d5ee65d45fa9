namespace MeGpr.Torch.Data;

/// <summary>The words and abbreviations for units of time, in the commonest languages of tables.</summary>
internal static class TimeWords
{
    private static readonly Dictionary<string, string> Units = new (string Unit, string Words)[]
    {
        ("microseconds", "us µs μs microsecond"),
        ("milliseconds", "ms msec millisecond"),
        ("seconds", "s sec secs second sek sekunde sekunden seconde secondes seg segundo segundos secondi с сек 秒"),
        ("minutes", "min mins minute minuten minuto minutos minuti мин 分 分钟"),
        ("hours", "h hr hrs hour std stunde stunden heure heures hora horas ora ore uur ч час 小时 時間"),
        ("days", "d day tag tage jour jours día días dia dias giorno giorni dag dagen dzień den päivä gün день сутки дни 天 日"),
        ("weeks", "wk wks week woche wochen semaine semaines semana semanas settimana неделя 周 週"),
        ("months", "month monat monate mois mes meses mese месяц 月"),
        ("years", "yr yrs year jahr jahre année années año años ano anos anno год 年"),
    }
        .SelectMany(entry => entry.Words.Split(' ').Append(entry.Unit).Select(word => (word, entry.Unit)))
        .DistinctBy(entry => entry.word, StringComparer.OrdinalIgnoreCase)
        .ToDictionary(StringComparer.OrdinalIgnoreCase);

    /// <summary>The unit in English, such as "hours", or null.</summary>
    public static string? UnitOf(string? word) => word is null ? null : Units.GetValueOrDefault(word.TrimEnd('.'));

    public static bool AreSame(string word, string other) => UnitOf(word) is { } unit && unit == UnitOf(other);

    /// <summary>The unit that a time column's heading gives, as in <c>Time (min)</c>, <c>time_min</c> or <c>minutes</c>.</summary>
    public static string? UnitOf(Header header) => UnitOf(header.Unit) ?? UnitOf(header.Name.Split(' ', '_', '.')[^1]);

    /// <summary>Whether a heading is like <c>Day</c>, <c>Study day</c> or <c>day_no</c>. A lone <c>d</c> is as often a diameter.</summary>
    public static bool NamesDay(Header header) =>
        header.Name.ToUpperInvariant() is "DOY" or "STUDYDAY" or "DAYNO" or "DAYNUMBER" or "DAYOFYEAR"
        || header.Name.Split(' ', '_', '.').Any(word => word is not ("d" or "D") && UnitOf(word) == "days");
}

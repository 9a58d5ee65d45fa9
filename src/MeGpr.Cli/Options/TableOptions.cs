using System.CommandLine;
using MeGpr.Torch;

namespace MeGpr.Cli.Options;

/// <summary>The options that say how to read a table.</summary>
internal sealed class TableOptions
{
    private readonly Option<string> time = new("--time")
    {
        HelpName = "COLUMN",
        Description = "The time column. Default: t or time, else the first.",
    };
    private readonly Option<string[]> map = CommonOptions.List(
        "--map",
        "NAME=COLUMN,...",
        "Read a name in the model from a column with another name."
    );
    private readonly Option<string[]> missing = CommonOptions.List(
        "--missing",
        "MARK,...",
        "Further cells that mean a missing value,  such as -999."
    );
    private readonly Option<string[]> limit = CommonOptions.List(
        "--limit",
        "WORD=LIMIT,...",
        "The limit that a word in a cell stands for, as in BLQ=0.2 or \"ULQ=>500\"."
    );
    private readonly Option<string> decimalMark = new Option<string>("--decimal")
    {
        Description = "The decimal mark, where 1,234 could be read either way.",
    }.AcceptOnlyFromAmong("point", "comma");
    private readonly Option<string> dateOrder = Choice<DateOrder>("--date-order", "How to read dates such as 01/02/2024.");
    private readonly Option<string> timeUnit = Choice<TimeUnit>(
        "--time-unit",
        "The unit of t for dates (default: days) and clock times (default: hours)."
    );
    private readonly Option<string> timeOrigin = new("--time-origin")
    {
        HelpName = "WHEN",
        Description = "The date or clock time at which t is 0. Default: the earliest row.",
    };
    private readonly Option<string> clock = new Option<string>("--clock")
    {
        Description = "How to read times such as 12:30. Default: as the heading says, else hh:mm.",
    }.AcceptOnlyFromAmong("hh:mm", "mm:ss");
    private readonly Option<string[]> sheet = CommonOptions.List(
        "--sheet",
        "NAME",
        "The sheet to read in an Excel workbook. Repeat it to make several sheets experiments."
    );
    private readonly Option<bool> allSheets = new("--all-sheets")
    {
        Description = "Make each sheet that holds a table an experiment.",
    };
    private readonly Option<bool> transpose = new("--transpose")
    {
        Description = "The times run along a row, and the names down the first column.",
    };
    private readonly Option<string> encoding = new("--encoding")
    {
        HelpName = "NAME",
        Description = "The table's code page, if it is not Unicode or windows-1252.",
    };

    public TableOptions(Command command)
    {
        timeUnit.HelpName = "UNIT";
        Array.ForEach(All, command.Add);
    }

    private Option[] All =>
        [time, map, missing, limit, decimalMark, dateOrder, clock, timeUnit, timeOrigin, sheet, allSheets, transpose, encoding];

    public bool AreGiven(ParseResult parsed) => Array.Exists(All, option => parsed.GetResult(option) is { Implicit: false });

    /// <summary>Reads the files as the options say. Several files, or several sheets, are experiments.</summary>
    public DataSet Load(ParseResult parsed, params IReadOnlyList<string> paths)
    {
        var (options, sheets) = (Read(parsed), parsed.GetValue(sheet) ?? []);
        return DataSet.LoadEach(paths, path =>
            sheets.Length <= 1
                ? DataSet.Load(path, options with { Sheet = sheets.FirstOrDefault() })
                : DataSet.Combine(sheets.Select(name => KeyValuePair.Create(name, SheetOf(path, options with { Sheet = name }))))
        );
    }

    // A text file passes over the option, and would be read once for each sheet.
    private static DataSet SheetOf(string path, DataOptions options) =>
        DataSet.Load(path, options) is { Parts: [{ Table.Source.Sheet: not null }] } sheet
            ? sheet
            : throw new InputException("This is a text file, which has no sheets.", "Leave out --sheet.", path);

    private DataOptions Read(ParseResult parsed) =>
        new()
        {
            TimeColumn = parsed.GetValue(time),
            Map = OptionText.Pairs((parsed.GetValue(map) ?? []).SelectMany(SplitPairs), "--map"),
            Missing = OptionText.Items(parsed.GetValue(missing)),
            Limits = OptionText.Pairs(OptionText.Items(parsed.GetValue(limit)), limit.Name),
            DecimalMark = parsed.GetValue(decimalMark) switch
            {
                "point" => '.',
                "comma" => ',',
                _ => null,
            },
            DateOrder = Chosen<DateOrder>(parsed.GetValue(dateOrder)),
            TimeUnit = Chosen<TimeUnit>(parsed.GetValue(timeUnit)),
            TimeOrigin = parsed.GetValue(timeOrigin),
            Clock = parsed.GetValue(clock) switch
            {
                "hh:mm" => ClockFormat.HoursMinutes,
                "mm:ss" => ClockFormat.MinutesSeconds,
                _ => null,
            },
            AllSheets = parsed.GetValue(allSheets),
            Transpose = parsed.GetValue(transpose),
            Encoding = parsed.GetValue(encoding),
        };

    private static Option<string> Choice<T>(string name, string description)
        where T : struct, Enum =>
        new Option<string>(name) { Description = description }.AcceptOnlyFromAmong([
            .. Enum.GetNames<T>().Select(choice => choice.ToLowerInvariant()),
        ]);

    private static T? Chosen<T>(string? choice)
        where T : struct, Enum => choice is null ? null : Enum.Parse<T>(choice, ignoreCase: true);

    // A comma starts a new pair only before NAME=, since a column may be headed "conc, mg/L".
    private static List<string> SplitPairs(string list)
    {
        var pairs = new List<string>();
        foreach (var part in list.Split(','))
        {
            if (pairs.Count > 0 && !part.Contains('='))
            {
                pairs[^1] += "," + part;
            }
            else
            {
                pairs.Add(part);
            }
        }

        return pairs;
    }
}

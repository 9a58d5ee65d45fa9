using System.CommandLine;
using MeGpr.Torch;

namespace MeGpr.Cli.Options;

/// <summary>The options that say how to read a table.</summary>
internal sealed class TableOptions
{
    private readonly Option<string> time = new("--time") { HelpName = "COLUMN", Description = "The time column. Default: t or time, else the first." };
    private readonly Option<string[]> map = CommonOptions.List("--map", "NAME=COLUMN,...", "Read a name in the model from a column with another name.");

    public TableOptions(Command command)
    {
        command.Add(time);
        command.Add(map);
    }

    public DataOptions Read(ParseResult parsed) => new()
    {
        TimeColumn = parsed.GetValue(time),
        Map = OptionText.Pairs((parsed.GetValue(map) ?? []).SelectMany(SplitPairs), "--map"),
    };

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

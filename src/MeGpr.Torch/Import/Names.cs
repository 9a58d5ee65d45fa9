using MeGpr.Torch.Data;
using MeGpr.Torch.Language;

namespace MeGpr.Torch.Import;

/// <summary>Gives each id its name in the model's text: the id itself, unless the language or the table has a use for that word.</summary>
internal sealed class Names
{
    private static readonly HashSet<string> Reserved =
    [
        .. Functions.Names,
        .. "t pi dt dt2 if and or not param observe noise input at when settle with derive unknown increase".Split(' '),
    ];

    private static readonly HashSet<string> Headings = new(
        [
            .. ColumnRoles.LongName,
            .. ColumnRoles.LongValue,
            .. ColumnRoles.LongSd,
            .. ColumnRoles.LongExperiment,
            "t",
            "time",
            ColumnRoles.Experiment,
            "id",
            "dv",
            "evid",
            "mdv",
            "value" + ColumnRoles.CountSuffix,
        ],
        StringComparer.OrdinalIgnoreCase
    );

    private readonly Dictionary<string, string> names = [];
    private readonly HashSet<string> taken = [];
    private readonly HashSet<string> columns = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>The file's own ids choose first.</summary>
    public Names(IEnumerable<Quantity> quantities)
    {
        foreach (var quantity in quantities.OrderBy(each => !SbmlReader.IsId(each.Id) || Reserved.Contains(each.Id)))
        {
            names[quantity.Id] = Fresh(quantity.Id, mayHeadColumn: quantity.IsState || quantity.Kind == QuantityKind.Input);
            columns.UnionWith(quantity.Kind == QuantityKind.Input ? [names[quantity.Id]] : []);
        }
    }

    public string this[string id] => names[id];

    /// <summary>A name for a measured column. Beside <c>y</c>, a table's <c>y_sd</c> would be its sd, and <c>y_n</c> its count.</summary>
    public string Measured(string wish)
    {
        string[] suffixes = [ColumnRoles.SdSuffix, ColumnRoles.CountSuffix];
        bool Clashes(string suffix) =>
            columns.Contains(wish + suffix)
            || (wish.EndsWith(suffix, StringComparison.OrdinalIgnoreCase) && columns.Contains(wish[..^suffix.Length]));
        var name = Array.Exists(suffixes, Clashes) ? Measured(wish + "_") : Fresh(wish, mayHeadColumn: true);
        columns.Add(name);
        return name;
    }

    /// <summary>A name like the wish, that nothing has yet.</summary>
    public string Fresh(string wish, bool mayHeadColumn = false)
    {
        var stem = wish.Replace('.', '_');
        stem += Reserved.Contains(stem) || (mayHeadColumn && Headings.Contains(stem)) ? "_" : "";
        var name = stem;
        for (var count = 2; !taken.Add(name); count++)
        {
            name = $"{stem}_{count}";
        }

        return name;
    }
}

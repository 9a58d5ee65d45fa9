using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Problems;

/// <summary>Works out the times between which an <c>increase</c> counts, and leaves out a value that has none before it.</summary>
internal sealed class IncreaseRows(Model counted, OrderedDictionary<string, Expr> measurable)
{
    private readonly HashSet<string> shortened = [];

    public IEnumerable<FitWarning> Warnings =>
        shortened.Count == 0
            ? []
            :
            [
                new(
                    "first-increase",
                    $"The first value of {Spelling.Series(shortened.Select(Spelling.Quote))} was left out, since it is an increase and no earlier time says since when. To use it, add a row before it with an empty cell, or give the initial values at an earlier time."
                ),
            ];

    /// <param name="channels">The measured names.</param>
    /// <param name="series">One experiment's values of each.</param>
    /// <param name="rows">The times of all its rows.</param>
    /// <returns>The values that can be used, and the rows from the one before the first of them.</returns>
    public (List<Series> Series, double[] Rows) Count(List<string> channels, List<Series> series, double[] rows)
    {
        var known = counted.KnownValues.Select(each => each.Time).Where(time => time < rows[0]).ToList();
        rows = known.Count > 0 ? [known.Max(), .. rows] : rows;
        var (kept, first) = (new List<Series>(series), rows[^1]);
        foreach (
            var (c, name) in channels
                .Index()
                .Where(channel =>
                    Expr.InOrder(measurable[channel.Item])
                        .Exists(node => node.Op == Op.State && node.Index >= counted.States.Count - counted.Counters)
                )
        )
        {
            var (all, from) = (series[c], series[c].Times.Count(time => time == rows[0]));
            kept[c] = new(all.Times[from..], all.Values[from..], all.Sds?[from..])
            {
                Censoring = all.Censoring?[from..],
                Arguments = all.Arguments?[from..],
                Origin = all.Origin is { } origin ? origin with { Rows = origin.Rows[from..] } : null,
            };
            first = Math.Min(first, kept[c].Times.FirstOrDefault(first));
            if (from > 0)
            {
                shortened.Add(name);
            }
        }

        return (kept, rows[Math.Max(Array.IndexOf(rows, first) - 1, 0)..]);
    }
}

using System.Text.RegularExpressions;
using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>Tells the rows of data under a header from comments, repeated headers, summaries and footers.</summary>
internal sealed partial class RowSorter
{
    // After this many times, a word in place of the next is taken for the label of a summary.
    private const int ShortestSeries = 3;

    private readonly TableStart start;
    private readonly int width;
    private readonly int timeAt;
    private readonly bool timesHaveUnits;
    private readonly bool startsWithLabel;
    private readonly bool labelsAreNumbers;
    private readonly bool startsWithName;
    private readonly HashSet<string> dataLabels = [];
    private readonly List<int> repeatedHeaders = [];
    private readonly List<int> summaries = [];
    private readonly List<int> commentedOut = [];

    public RowSorter(TableStart start, List<Header> headers, DataOptions options)
    {
        (this.start, width) = (start, headers.Count);
        var first = start.Body[0];

        // The model is not known yet, so this is a guess. It only ever leads to a row being skipped with a warning.
        timeAt = Enumerable
            .Range(0, width)
            .Where(i => Cells.IsValue(first.At(i)) || Quantity.Parse(first.At(i)) is not null)
            .DefaultIfEmpty()
            .MaxBy(i =>
                ColumnRoles.IsTime(headers[i], options) ? 3
                : ColumnRoles.IsLikelyTime(headers[i]) ? 2
                : Cells.IsValue(first.At(i)) && !ColumnRoles.IsLabel(headers[i], options) ? 1
                : 0
            );
        timesHaveUnits = start.Body.Take(2).Any(row => Quantity.Parse(row.At(timeAt)) is not null);
        startsWithName = Array.Exists(ColumnRoles.LongName, headers[0].AnswersTo);
        labelsAreNumbers = Cells.IsValue(first.Cells[0]);
        startsWithLabel = timeAt > 0 && (!labelsAreNumbers || ColumnRoles.IsLabel(headers[0], options));
    }

    public IEnumerable<Row> Data(IEnumerable<Row> rows)
    {
        // Rows that are a footer if no data follows them.
        List<Row> heldBack = [];
        var (lastData, count) = (start.LastLine, 0);
        foreach (var read in rows.Where(row => row.Line > start.LastLine && !row.IsBlank))
        {
            var row = start.Body[0].CountsQuantities ? read with { CountsQuantities = true } : read;
            var isTimed = Cells.IsValue(row.At(timeAt)) || (timesHaveUnits && Quantity.Parse(row.At(timeAt)) is not null);
            var hasValue = isTimed || row.HasValue;
            if (row.IsComment && !IsLabelled(row, isTimed))
            {
                continue;
            }

            if (row.Cells.AsSpan().SequenceEqual(start.Names.Cells))
            {
                repeatedHeaders.Add(row.Line);
            }
            else if (
                isTimed
                    ? timeAt > 0 && labelsAreNumbers && IsSummaryLabel(row.Cells[0])
                    : hasValue && row.Cells.Take(timeAt + 1).Any(IsSummaryLabel)
            )
            {
                summaries.Add(row.Line);
            }
            else if (!hasValue || (count > 0 && (isTimed ? CouldBeSummary(row) : CouldBeFooter(row, lastData, count))))
            {
                heldBack.Add(row);
            }
            else
            {
                foreach (var held in heldBack)
                {
                    dataLabels.Add(held.Cells[0]);
                    yield return held;
                }

                heldBack.Clear();
                (lastData, count) = (row.Line, count + 1);
                if (startsWithLabel && dataLabels.Count < InputLimits.TableColumns)
                {
                    dataLabels.Add(row.Cells[0]);
                }

                yield return row;
            }
        }

        // A run of rows that are all called "Total" is an experiment of that name.
        foreach (
            var run in heldBack
                .Where(row => row.HasValue && CouldBeSummary(row))
                .GroupBy(row => row.Cells[0])
                .Where(run => run.Count() > 1)
                .ToList()
        )
        {
            heldBack.RemoveAll(row => row.HasValue && row.Cells[0] == run.Key);
            foreach (var row in run)
            {
                yield return row;
            }
        }

        summaries.AddRange(heldBack.Where(row => row.FilledCount > 1 || row.HasValue).Select(row => row.Line));
    }

    /// <summary>What <see cref="Data"/> passed over, but for prose.</summary>
    public IEnumerable<FitWarning> Warnings(Table table)
    {
        // Joined files repeat the header, which is harmless once the runs are told apart.
        (List<int> Lines, string Reason)[] kinds =
        [
            (
                table.Find(ColumnRoles.Experiment) is null ? repeatedHeaders : [],
                "a repeated header. If the file holds several runs, tell them apart with a column \"experiment\""
            ),
            (summaries, "a summary or a footer. A row of data needs a time"),
            (commentedOut, "a comment, though shaped like data. If it is data, start its label with a letter or a digit"),
        ];
        return kinds
            .Where(kind => kind.Lines.Count > 0)
            .Select(kind => new FitWarning(
                "skipped-row",
                $"{table.Source.Were([.. kind.Lines.Order()])} not read, being {kind.Reason}."
            ));
    }

    [GeneratedRegex(
        """
            ^(?:(?:grand|sub|geo(?:metric)?|arithmetic)[\x20.]?)?
             (?:totals?|sum|mean|average|avg|median|s\.?d|s\.?e\.?m?|std?\.?\x20?(?:dev|err)?|standard\x20(?:deviation|error)|variance
               |%?\x20?(?:cv|rsd)|min(?:imum)?|max(?:imum)?|range|count|n|auc\w*|[ct]max|slope|intercept|r2|r²|half-life|t1/2
               |summe|gesamt|mittel(?:wert)?|durchschnitt|stabw|standardabweichung|anzahl|somme|moyenne|[ée]cart[-\x20]type
               |suma|soma|somma|m[eé]dia|promedio|totale|totaal|gemiddelde|сумма|итого|среднее|合计|合計|平均值?)
             [.:]?(?:\x20?[(\[].*[)\]])?:?$
            """,
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant | RegexOptions.IgnorePatternWhitespace
    )]
    private static partial Regex SummaryLabel();

    [GeneratedRegex(@"^#\s?[0-9]")]
    private static partial Regex NumberSign();

    private static bool IsSummaryLabel(string cell) => cell is [> '9' or '%', ..] && SummaryLabel().IsMatch(cell);

    /// <summary>Whether a row without a time follows a gap, or has a word in place of its time.</summary>
    private bool CouldBeFooter(Row row, int lastDataLine, int rowsRead) =>
        row.Line > lastDataLine + 1 || (rowsRead >= ShortestSeries && row.At(timeAt) is [> '9', ..]);

    /// <summary>In a column of labels, "Mean" or "Total" may be a label like any other, and in the long layout it is.</summary>
    private bool CouldBeSummary(Row row) =>
        startsWithLabel && !startsWithName && !dataLabels.Contains(row.Cells[0]) && IsSummaryLabel(row.Cells[0]);

    /// <summary>
    /// Whether a row that starts like a comment starts with a label such as <c>#2</c>. Among the labels 1 and 3 that is more
    /// likely a row that was switched off, as it surely is where the first column holds times.
    /// </summary>
    private bool IsLabelled(Row row, bool isTimed)
    {
        if (start.HashStartsData || !startsWithLabel || !isTimed || row.Width > width)
        {
            return start.HashStartsData && row.HasValue;
        }

        var isData = row.StartsQuoted || (!labelsAreNumbers && NumberSign().IsMatch(row.Cells[0]));
        if (!isData)
        {
            commentedOut.Add(row.Line);
        }

        return isData;
    }
}

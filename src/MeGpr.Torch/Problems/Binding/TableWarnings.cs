using System.Text.RegularExpressions;
using MeGpr.Torch.Data;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Problems;

/// <summary>Tells the user what of a table went unused, and what was assumed in reading it.</summary>
internal sealed partial class TableWarnings(Model model, BoundTable table)
{
    private const string IgnoredColumn = "ignored-column";

    // More labels than this are not typed by hand, and comparing every pair would be slow.
    private const int MostLabelsCompared = 1000;

    private readonly DataLayout layout = table.Layout;
    private readonly ColumnMatcher columns = table.Columns;
    private readonly SeriesReader reader = table.Reader;

    private bool IsOneRun => reader.ExperimentNames is [""];

    /// <summary>A warning that holds for only some of several tables starts with their names.</summary>
    public static IEnumerable<FitWarning> Find(Model model, IReadOnlyList<BoundTable> tables) =>
        tables
            .SelectMany(table => new TableWarnings(model, table).All().Select(warning => (Warning: warning, table.Part.Name)))
            .GroupBy(entry => entry.Warning, entry => entry.Name)
            .Select(same => same.Count() >= tables.Count ? same.Key : new(same.Key.Code, $"In {List(same)}: {same.Key.Message}"));

    /// <summary>A sentence for the case that a column is named as a shorthand, or nothing.</summary>
    public static string ObserveHint(Model model, IEnumerable<Variable> unmatched)
    {
        var named = model.Shorthands.FirstOrDefault(shorthand =>
            unmatched.Any(variable => variable.Header.AnswersTo(shorthand.Name))
        );
        return named is null
            ? ""
            : $" To fit the shorthand {Quote(named.Name)} to its column, add {Quote($"observe {named.Name}")} to the model.";
    }

    [GeneratedRegex(@"[\s_]+|(?<=\p{L})[-.#]+(?=[\p{L}0-9])|^#|(?<![0-9.,])0+(?=[0-9])|(?<=[0-9])[.,]0+(?![0-9])|\.$")]
    private static partial Regex Ornament();

    // An accent is one character or two, as the keyboard or the file system made it.
    [GeneratedRegex(@"[A-Za-z]\p{Mn}+|[\u00C0-\u024F]")]
    private static partial Regex Accented();

    private IEnumerable<FitWarning> All()
    {
        FitWarning?[] warnings =
        [
            Unmatched(),
            Unnamed(),
            EmptyColumns(),
            UnnamedRuns(),
            Unmeasured(),
            IsOneRun ? null : SimilarLabels(),
            ReplicateColumns(),
            Percentages(),
            .. table.Table.Warnings,
            TimeUnit(),
        ];
        return warnings.OfType<FitWarning>();
    }

    private FitWarning? Unmatched()
    {
        static bool HasContent(Variable variable) => variable.AllRows.Any(row => variable.Values.Label(row) is not null);
        var ignored = columns
            .Unmatched.Where(variable => !ColumnRoles.IsRowName(variable.Header) && HasContent(variable))
            .ToList();
        if (ignored.Count == 0)
        {
            return null;
        }

        var hidden = ProblemBuilder.Measurable(model).Keys.Where(name => columns[name] is null).ToList();
        var hints = ignored.Select(variable => CountHint(variable.Header) ?? Hint(variable, hidden)).OfType<string>().Take(3);
        var advice = string.Concat(hints) + ObserveHint(model, ignored);
        if (advice.Length == 0)
        {
            advice = " To use a column, name it with --map NAME=COLUMN, \"observe\" or \"input\".";
        }

        if (layout.Time.IsDoubtful)
        {
            advice += $" The time was read from {Quote(layout.Time.Sources[0].Header.Name)}; --time names another column.";
        }

        return new(
            IgnoredColumn,
            $"The model has no use for {List(ignored.Select(variable => variable.Header.Name))} in the table.{advice}"
        );
    }

    /// <summary>For a count beside sds, which may not have been matched either.</summary>
    private string? CountHint(Header header)
    {
        if (!ColumnRoles.IsLikelyCount(header))
        {
            return null;
        }

        var uncounted = table.Measured.Keys.Where(name => table.Beside(name, ColumnRoles.CountSuffix) is null).ToList();
        var pairs = uncounted
            .Where(name => table.Measured[name][0].Sds is not null)
            .Select(name => $"{name}{ColumnRoles.CountSuffix}={header.Name}")
            .ToList();
        if (
            uncounted is [var only]
            && pairs.Count == 0
            && columns.Unmatched.FirstOrDefault(other => ColumnRoles.IsLikelySd(other.Header)) is { } sds
        )
        {
            pairs = [$"{only}{ColumnRoles.SdSuffix}={sds.Header.Name}", $"{only}{ColumnRoles.CountSuffix}={header.Name}"];
        }

        return pairs.Count == 0
            ? null
            : $" If each value is the mean of {Quote(header.Name)} replicates, and its sd is that of one replicate, add {Quote($"--map {string.Join(',', pairs)}")}.";
    }

    private string? Hint(Variable variable, List<string> hidden)
    {
        var header = variable.Header;
        if (model.ParameterNames.FirstOrDefault(header.AnswersTo) is { } parameter)
        {
            return $" {Quote(parameter)} is being estimated; to take it from the table, add {Quote($"input {parameter}")} to the model.";
        }

        if (Nearest(header.Name, hidden) is { } name)
        {
            return $" If {Quote(header.Name)} measures {Quote(name)}, add {Quote($"--map {name}={header.Name}")}.";
        }

        if (IsOneRun && ColumnRoles.IsLikelyExperiment(header))
        {
            return $" All rows were fitted as one run; if {Quote(header.Name)} separates runs, add --map experiment={header.Name}.";
        }

        if (
            layout.Time.Sources is [var clock]
            && !TimeWords.NamesDay(header)
            && variable.Values.HasNumbers
            && variable.Values.Numbers.All(double.IsInteger)
            && CalendarReader.First(clock) is { HasDate: false }
        )
        {
            return $" If {Quote(header.Name)} numbers the days, call it \"day\".";
        }

        return !ColumnRoles.IsLikelyTime(header) && !TimeWords.NamesDay(header)
            ? null
            : $" If {Quote(header.Name)} is the time, name it with --time; if it is a part of the time, join the parts in one column.";
    }

    /// <summary>The first column is where R and pandas put their row names.</summary>
    private FitWarning? Unnamed()
    {
        var unused = columns.Unmatched.Select(variable => variable.Values).ToHashSet();
        var count = table
            .Table.Columns.SkipWhile(column => column.Header.Text.Length == 0)
            .Count(column => column is { Header.Text: "", HasNumbers: true } && unused.Contains(column));
        return count == 0
            ? null
            : new(
                IgnoredColumn,
                $"{(count == 1 ? "A column of numbers has no heading, and was" : $"{count} columns of numbers have no heading, and were")} left out. To read replicates, give them all the same heading."
            );
    }

    private FitWarning? EmptyColumns()
    {
        var empty = ProblemBuilder
            .Measurable(model)
            .Keys.Where(name => columns[name] is not null && !table.Measured.ContainsKey(name))
            .ToList();
        return empty.Count == 0
            ? null
            : new(
                IgnoredColumn,
                $"The table has a column but no values for {List(empty)}, which counts as not measured. Check that the values were saved."
            );
    }

    private FitWarning? UnnamedRuns() =>
        layout.Experiment is null || !IsOneRun
            ? null
            : new(
                IgnoredColumn,
                $"Column {Quote(layout.Experiment.Header.Name)} is empty, so all rows were fitted as one run. Check that its values were saved."
            );

    private FitWarning? Unmeasured()
    {
        var dropped = reader.ExperimentNames.Where((_, index) => !table.Measures(index)).ToList();
        return dropped.Count == 0
            ? null
            : new(
                "skipped-row",
                $"These experiments have no measurements and were left out: {List(dropped)}. Check their names and values."
            );
    }

    /// <summary>Labels that differ only in letter case, spaces, punctuation or idle zeros, and a lone row one slip away from a run.</summary>
    private FitWarning? SimilarLabels()
    {
        var alike = reader
            .ExperimentNames.GroupBy(
                name => Ornament().Replace(Accented().Replace(Fold(name), "é"), ""),
                StringComparer.OrdinalIgnoreCase
            )
            .Where(names => names.Count() > 1)
            .ToList();
        var rows =
            layout.Experiment is { } labels && reader.ExperimentNames.Count <= MostLabelsCompared
                ? Enumerable.Range(0, table.Table.RowCount).Select(labels.Label).OfType<string>().CountBy(label => label).ToList()
                : [];

        // Families of labels differ in a digit or a last capital, as Rat1 and Rat2 or DrugA and DrugB do.
        List<string> slips =
        [
            .. alike.Select(List),
            .. from lone in rows
            where lone.Value == 1
            from usual in rows
            where
                usual.Value > 2
                && OneEditApart(lone.Key, usual.Key)
                && lone.Key.Where(char.IsDigit).SequenceEqual(usual.Key.Where(char.IsDigit))
                && usual.Key.Length > 3
                && !char.IsUpper(usual.Key[^1])
            select List([usual.Key, lone.Key]),
        ];
        return slips.Count == 0
            ? null
            : new(
                "similar-labels",
                $"These labels are nearly the same, and were fitted as separate experiments: {string.Join("; ", slips.Distinct().Take(3))}. If they are one experiment, spell them alike."
            );
    }

    /// <summary>One heading written twice leaves no doubt, but numbered or missing ones do.</summary>
    private FitWarning? ReplicateColumns()
    {
        var readings = table
            .Measured.Keys.Select(name =>
                (
                    Name: name,
                    Headings: columns[name]!.Replicates.Prepend(columns[name]!).Select(variable => variable.Header.Text).ToList()
                )
            )
            .Where(entry => entry.Headings.Distinct().Count() > 1)
            .Select(entry =>
                $"{List(entry.Headings.Where(heading => heading.Length > 0))}{(entry.Headings.Count(heading => heading.Length == 0) is > 0 and var unnamed ? $" and {unnamed} without a heading" : "")} as replicates of {Quote(entry.Name)}"
            )
            .ToList();
        return readings.Count == 0
            ? null
            : new(
                "replicates",
                $"Columns were read together: {string.Join("; ", readings.Take(3))}. If they are separate runs, put them one below another, with a column \"experiment\"."
            );
    }

    private FitWarning? Percentages()
    {
        var inPercent = table
            .Table.Columns.Select(column => column.WithoutUnit)
            .Where(column => column?.Header.Unit == "%")
            .ToHashSet();
        var names = table.Measured.Keys.Concat(model.Inputs).Where(name => inPercent.Contains(columns[name]!.Values)).ToList();
        return names.Count == 0
            ? null
            : new(
                "percent",
                $"The percentages of {List(names)} were read as they are written: 75% is 75, not 0.75. The model must use the same scale."
            );
    }

    private FitWarning? TimeUnit() =>
        reader.TimeMeaning is null
            ? null
            : new(
                "time-unit",
                $"t is in {reader.TimeMeaning}, and rates are in the same unit. --time-unit and --time-origin change that.{layout.Time.Calendar!.Assumption}"
            );
}

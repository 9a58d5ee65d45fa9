using MeGpr.Torch.Data;
using static MeGpr.Torch.Spelling;

namespace MeGpr.Torch.Estimation;

/// <summary>Tells the user what of the table went unused, and what was assumed in reading it.</summary>
internal static class DataWarnings
{
    private const string IgnoredColumn = "ignored-column";
    private static readonly double[] MissingCodes = [-99, -999, -9999, -99999, -999.9, -99.9, -99.99, 9999, 99999];

    public static IEnumerable<FitWarning> Find(Problem problem, Table table, DataLayout layout, ColumnMatcher columns, SeriesReader reader)
    {
        FitWarning?[] warnings =
        [
            Unmatched(problem, layout, columns, reader),
            Empty(problem, columns),
            layout.Experiment is { } runs && reader.ExperimentNames is [""]
                ? new(IgnoredColumn, $"Column {Quote(runs.Header.Name)} is empty, so all rows were fitted as one run. Check that its values were saved.")
                : null,
            Unmeasured(problem, reader),
            DistantStart(problem),
            .. problem.Channels.Select((channel, index) => MissingCode(channel.Name, problem.Experiments.SelectMany(experiment => experiment.Series[index].Values))),
            .. table.Warnings,
            reader.TimeMeaning is { } meaning ? new("time-unit", $"t is in {meaning}, and rates are in the same unit. --time-unit and --time-origin change that.") : null,
        ];
        return warnings.OfType<FitWarning>();
    }

    /// <summary>A sentence for the case that a column is named as a shorthand, or nothing.</summary>
    public static string ObserveHint(Model model, IEnumerable<Variable> unmatched) =>
        model.Shorthands.FirstOrDefault(shorthand => unmatched.Any(variable => variable.Header.Distance(shorthand.Name) < int.MaxValue)) is { } named
            ? $" To fit the shorthand {Quote(named.Name)} to its column, add {Quote($"observe {named.Name}")} to the model."
            : "";

    private static FitWarning? Unmatched(Problem problem, DataLayout layout, ColumnMatcher columns, SeriesReader reader)
    {
        var ignored = columns.Unmatched.Where(variable => !ColumnRoles.IsRowName(variable.Header) && variable.AllRows.Any(row => variable.Values.Label(row) is not null)).ToList();
        if (ignored.Count == 0)
        {
            return null;
        }

        var hidden = ProblemBuilder.Measurable(problem.Model).Keys.Where(name => columns[name] is null).ToList();
        var hints = ignored.Select(variable => Hint(variable.Header, problem.Model, hidden, reader.ExperimentNames is [""])).OfType<string>().Take(3);
        var advice = string.Concat(hints) + ObserveHint(problem.Model, ignored);
        return new(
            IgnoredColumn,
            $"The model has no use for {List(ignored.Select(variable => variable.Header.Name))} in the table."
            + (advice.Length > 0 ? advice : " To use a column, name it with --map NAME=COLUMN, \"observe\" or \"input\".")
            + (layout.Time.IsDoubtful ? $" The time was read from {Quote(layout.Time.Sources[0].Header.Name)}; --time names another column." : ""));
    }

    private static string? Hint(Header header, Model model, List<string> hidden, bool isOneRun) => header switch
    {
        _ when model.ParameterNames.FirstOrDefault(name => header.Distance(name) < int.MaxValue) is { } name =>
            $" {Quote(name)} is being estimated; to take it from the table, add {Quote($"input {name}")} to the model.",
        _ when Nearest(header.Name, hidden) is { } name => $" If {Quote(header.Name)} measures {Quote(name)}, add {Quote($"--map {name}={header.Name}")}.",
        _ when isOneRun && ColumnRoles.IsLikelyExperiment(header) => $" All rows were fitted as one run; if {Quote(header.Name)} separates runs, add --map experiment={header.Name}.",
        _ when ColumnRoles.IsLikelyTime(header) => $" If {Quote(header.Name)} is the time, name it with --time.",
        _ => null,
    };

    private static FitWarning? Empty(Problem problem, ColumnMatcher columns) =>
        ProblemBuilder.Measurable(problem.Model).Keys.Where(name => columns[name] is not null).Except(problem.Channels.Select(channel => channel.Name)).ToList() is [_, ..] empty
            ? new(IgnoredColumn, $"The table has a column but no values for {List(empty)}, which counts as not measured. Check that the values were saved.")
            : null;

    private static FitWarning? Unmeasured(Problem problem, SeriesReader reader) =>
        reader.ExperimentNames.Except(problem.Experiments.Select(experiment => experiment.Name)).ToList() is [_, ..] dropped
            ? new("skipped-row", $"These experiments have no measurements and were left out: {List(dropped)}. Check their names and values.")
            : null;

    /// <summary><c>x(0) = 30</c> beside calendar years or a spreadsheet's day numbers is rarely meant.</summary>
    private static FitWarning? DistantStart(Problem problem)
    {
        var measured = problem.Experiments.SelectMany(experiment => experiment.Series).Where(series => series.Times.Length > 0).ToList();
        var (first, last, start) = (measured.Min(series => series.Times[0]), measured.Max(series => series.Times[^1]), problem.Experiments.Min(experiment => experiment.Start));
        return first - start > 10 * (last - first)
            ? new("distant-start", FormattableString.Invariant($"The model gives a value at t = {start}, long before the data, which run from {first} to {last}. If it belongs to the first row, write its time as {first}."))
            : null;
    }

    /// <summary>A round code such as -999, far outside the rest of its column.</summary>
    private static FitWarning? MissingCode(string name, IEnumerable<double> values)
    {
        var (code, largest) = (0.0, 0.0);
        foreach (var value in values)
        {
            (code, largest) = MissingCodes.Contains(value) ? (value, largest) : (code, Math.Max(largest, Math.Abs(value)));
        }

        return Math.Abs(code) > 3 * largest
            ? new("missing-code", FormattableString.Invariant($"{Quote(name)} holds {code}, which was fitted as a measurement. If it marks a missing value, add --missing={code}."))
            : null;
    }
}

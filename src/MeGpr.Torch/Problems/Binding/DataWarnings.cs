using MeGpr.Torch.Data;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Problems;

/// <summary>Tells the user what of the table went unused, and what was assumed in reading it.</summary>
internal sealed class DataWarnings(Problem problem, Table table, DataLayout layout, ColumnMatcher columns, SeriesReader reader)
{
    private const string IgnoredColumn = "ignored-column";
    private static readonly double[] MissingCodes = [-99, -999, -9999, -99999, -999.9, -99.9, -99.99, 9999, 99999];

    private bool IsOneRun => reader.ExperimentNames is [""];

    public IEnumerable<FitWarning> All()
    {
        var codes = problem.Channels.Select(
            (channel, c) => MissingCode(channel.Name, problem.Experiments.SelectMany(run => run.Series[c].Values))
        );
        FitWarning?[] warnings =
        [
            Unmatched(),
            EmptyColumns(),
            UnnamedRuns(),
            Unmeasured(),
            DistantStart(),
            EarlyJump(),
            .. problem.Channels.Select(SdsInDataUnits),
            .. codes,
            .. table.Warnings,
            TimeUnit(),
        ];
        return warnings.OfType<FitWarning>();
    }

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

        var hidden = ProblemBuilder.Measurable(problem.Model).Keys.Where(name => columns[name] is null).ToList();
        var hints = ignored.Select(variable => Hint(variable.Header, hidden)).OfType<string>().Take(3);
        var advice = string.Concat(hints) + ObserveHint(problem.Model, ignored);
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

    private string? Hint(Header header, List<string> hidden)
    {
        if (problem.Model.ParameterNames.FirstOrDefault(header.AnswersTo) is { } parameter)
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

        return ColumnRoles.IsLikelyTime(header) ? $" If {Quote(header.Name)} is the time, name it with --time." : null;
    }

    private FitWarning? EmptyColumns()
    {
        var matched = ProblemBuilder.Measurable(problem.Model).Keys.Where(name => columns[name] is not null);
        var empty = matched.Except(problem.Channels.Select(channel => channel.Name)).ToList();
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
        var dropped = reader.ExperimentNames.Except(problem.Experiments.Select(experiment => experiment.Name)).ToList();
        return dropped.Count == 0
            ? null
            : new(
                "skipped-row",
                $"These experiments have no measurements and were left out: {List(dropped)}. Check their names and values."
            );
    }

    private FitWarning? TimeUnit() =>
        reader.TimeMeaning is null
            ? null
            : new(
                "time-unit",
                $"t is in {reader.TimeMeaning}, and rates are in the same unit. --time-unit and --time-origin change that."
            );

    /// <summary><c>x(0) = 30</c> beside calendar years or a spreadsheet's day numbers is rarely meant.</summary>
    private FitWarning? DistantStart()
    {
        var measured = problem
            .Experiments.SelectMany(experiment => experiment.Series)
            .Where(series => series.Times.Length > 0)
            .ToList();
        var (first, last) = (measured.Min(series => series.Times[0]), measured.Max(series => series.Times[^1]));
        var start = problem.Experiments.Min(experiment => experiment.Start);
        return first == last || first - start <= 10 * (last - first)
            ? null
            : new(
                "distant-start",
                FormattableString.Invariant(
                    $"The model gives a value at t = {start}, long before the data, which run from {first} to {last}. "
                ) + FormattableString.Invariant($"If it belongs to the first row, write its time as {first}.")
            );
    }

    /// <summary>An experiment starts at its first row or known value, and its free initial values absorb any jump before that.</summary>
    private FitWarning? EarlyJump()
    {
        var start = problem.Experiments.Max(experiment => experiment.Start);
        if (problem.Model.Jumps is not [var jump, ..] || jump.Time >= start)
        {
            return null;
        }

        return new(
            "ignored-jump",
            FormattableString.Invariant(
                $"The jump at t = {jump.Time} on line {jump.Line} of the model has no effect on a record that starts at t = {start}, "
            )
                + "because the states are estimated there. To use it, give their values before the jump, as in "
                + Quote(FormattableString.Invariant($"{problem.Model.StateNames[jump.State]}({jump.Time}) = 0"))
                + "."
        );
    }

    /// <summary>An sd of 1 in the logarithm is a factor of 2.7, which few measurements are as bad as.</summary>
    private FitWarning? SdsInDataUnits(Channel channel, int index)
    {
        var sds = channel.Family.IsRelative
            ? problem.Experiments.SelectMany(experiment => experiment.Series[index].Sds ?? []).ToList()
            : [];
        return 2 * sds.Count(sd => sd > 1) <= sds.Count
            ? null
            : new(
                "sd-scale",
                $"{Quote(channel.Name)} has {channel.Family.Name} noise, so its sds were taken as those of its logarithm, but most are over 1. "
                    + "If they are in the data's units, divide each by its value, or use normal noise."
            );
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
            ? new(
                "missing-code",
                FormattableString.Invariant(
                    $"{Quote(name)} holds {code}, which was fitted as a measurement. If it marks a missing value, add --missing={code}."
                )
            )
            : null;
    }
}

using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Problems;

/// <summary>Tells the user of values and times that are unlikely to mean what they were taken for.</summary>
internal sealed class DataWarnings(Problem problem)
{
    private static readonly double[] MissingCodes = [-99, -999, -9999, -99999, -999.9, -99.9, -99.99, 9999, 99999];

    public IEnumerable<FitWarning> All()
    {
        var codes = problem.Channels.Select(
            (channel, c) => MissingCode(channel.Name, problem.Experiments.SelectMany(run => run.Series[c].Values))
        );
        FitWarning?[] warnings = [DistantStart(), EarlyJump(), .. problem.Channels.Select(SdsInDataUnits), .. codes];
        return warnings.OfType<FitWarning>();
    }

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

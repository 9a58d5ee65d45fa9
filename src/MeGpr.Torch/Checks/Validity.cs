using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Solvers;
using static System.FormattableString;

namespace MeGpr.Torch.Checks;

/// <summary>The warnings that make a fit not converged.</summary>
internal static class Validity
{
    public static IEnumerable<FitWarning> Failures(Problem problem, Solution solution, Defect defect, FitMethod method)
    {
        if (solution.Failure is { } advice)
        {
            yield return new("not-converged", advice);
        }

        if (DomainFault(solution.Trajectories) is { } first)
        {
            yield return new("outside-domain", $"On the fitted path {first}, which does not exist. {DomainCheck.Remedy}");
        }

        if (solution.Failure is null && ImpossibleChannel(problem, solution.Fitted) is { } name)
        {
            yield return new(
                "outside-domain",
                problem.Model.FamilyOf(name).NeedsKnownArgument
                    ? $"The fitted {name} is not between 0 and 1, so the data have no likelihood. Its noise takes it as the probability of a success: observe the share of the trials, and check the signs and bounds."
                    : $"The fitted {name} is undefined, or it or its sd is not positive where its noise needs that, so the data have no likelihood. Check the signs and bounds, or use normal noise with an sd that cannot reach 0."
            );
        }

        if (VanishedSd(problem, solution.Fitted) is var (column, time))
        {
            yield return new(
                "vanishing-noise",
                Invariant(
                    $"The sd of {column} has shrunk to nothing at t = {time:G6}, where the table has a 0, and that alone makes the likelihood as large as one likes. Write such cells as limits, as in <0.1, leave them empty, or give the sd a fixed floor."
                )
            );
        }

        if (solution.Unmoved.Count > 0)
        {
            yield return new(
                "no-slope",
                $"The search did not move {Spelling.Series(solution.Unmoved.Select(problem.Layout.NameAt))}: the value is so far off that it has no effect, yet the data call for one. Give a `start` of about the right size, or leave the engine and the time to the search."
            );
        }

        if (ConstantFit.IsAsGood(problem, solution.Fitted))
        {
            yield return new(
                "flat-fit",
                "The fit is no better than a constant for each column, so its estimates mean nothing. Check the equations, their signs and units, the bounds and the known values; a `start` may help."
            );
        }

        if (method == FitMethod.GaussNewton ? defect.RefutesExactFit : defect.IsLarge)
        {
            var finding = double.IsFinite(defect.Rms)
                ? Invariant(
                    $"An ODE solver, given the estimates, strays from the fitted path by {defect.Rms:G2} noise sds, so the path does not solve the equations."
                )
                : "An ODE solver, given the estimates, could not follow the fitted path: the solution becomes infinite or undefined.";
            var remedy =
                method == FitMethod.SemiAdam
                    ? "Try the conditional objective, more constraint points, or the gauss-newton method."
                    : "Give bounds or a `start`, and check that no root or logarithm meets a negative number.";
            yield return new("large-defect", $"{finding} {remedy}");
        }
    }

    /// <summary>The name of a channel with a fitted value that its noise cannot produce a measurement from, or null.</summary>
    public static string? ImpossibleChannel(Problem problem, double[][][] fitted) =>
        problem
            .Channels.Where(
                (channel, c) =>
                    fitted
                        .Index()
                        .Any(experiment =>
                            experiment
                                .Item[c]
                                .Where(
                                    (value, row) =>
                                        !IsPossible(
                                            channel,
                                            problem.Experiments[experiment.Index].Series[c],
                                            row,
                                            value,
                                            experiment.Item.ElementAtOrDefault(problem.Channels.Count + c)
                                        )
                                )
                                .Any()
                        )
            )
            .FirstOrDefault()
            ?.Name;

    public static string? DomainFault(IEnumerable<Trajectory> paths) =>
        paths
            .Select(path =>
                DomainCheck.Fault(path.Protocol, path.Parameters, path.Anchors.Select(anchor => (anchor.Time, anchor.States)))
            )
            .FirstOrDefault(fault => fault is not null);

    private static (string Column, double Time)? VanishedSd(Problem problem, double[][][] fitted)
    {
        const double Vanished = 1e-4; // Of the least sd of any other value.
        foreach (
            var (c, channel) in problem
                .Channels.Index()
                .Where(each => !each.Item.Family.IsDiscrete && each.Item.Argument?.DependsOn(Op.State) is true)
        )
        {
            var rows = (
                from e in Enumerable.Range(0, fitted.Length)
                from data in problem.Data[e]
                where data.Channel == c
                from row in Enumerable.Range(0, data.Series.Times.Length)
                where data.CensoringAt(row) == Censoring.None
                select (
                    IsZero: data.Series.Values[row] == 0,
                    Time: data.Series.Times[row],
                    Sd: data.ArgumentAt(row, fitted[e], 1)
                )
            ).ToLookup(row => row.IsZero);
            var least = rows[false].Select(row => row.Sd).DefaultIfEmpty().Min();
            foreach (var row in rows[true].Where(row => row.Sd < Vanished * least))
            {
                return (channel.Name, row.Time);
            }
        }

        return null;
    }

    private static bool IsPossible(Channel channel, Series series, int row, double fitted, double[]? arguments) =>
        double.IsFinite(
            channel.Argument is null
                ? channel.Family.Link(fitted)
                : channel.Family.LogLikelihood(
                    series.Values[row],
                    series.Censoring?[row] ?? Censoring.None,
                    fitted,
                    series.OwnArgument(row) ?? arguments![row]
                )
        );
}

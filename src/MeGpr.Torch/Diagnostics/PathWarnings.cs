using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Problems;
using static System.FormattableString;

namespace MeGpr.Torch.Diagnostics;

/// <summary>Warnings about the fitted path and its residuals.</summary>
internal sealed class PathWarnings(Problem problem, Solution solution, NoiseModel noise, Residuals residuals)
{
    private const double Idle = 1e-3; // A state that moves its users by less than this share is lost in any noise.
    private const double Exact = 1e-5; // Residuals under this share of the spread are the method's own error.
    private const double HalfUnexplained = 0.7; // As a share of the spread: half of the variance.

    // Intervals are then 20% too narrow; noise gets there once in 300.
    private const double Streak = 0.2,
        StreakScore = 2.7;

    private IEnumerable<int> Channels => Enumerable.Range(0, problem.Channels.Count);

    public IEnumerable<FitWarning> All() => [.. Collapsed(), .. PoorFit(), .. ExactColumn(), .. Correlated()];

    /// <summary>A hidden state that is flat, or that no longer moves any other rate or measurement, has dropped out of the model.</summary>
    public static bool HasCollapsed(Problem problem, IReadOnlyList<Trajectory> paths, int state)
    {
        var (model, variable) = (problem.Model, Expr.State(state));
        List<Expr> users = [.. problem.UsersOf(state)];
        if (
            users.Count == 0
            || model.NeedsHistory
            || state >= model.States.Count - model.Counters
            || model.States[state].Rate.IsZero
            || problem.Channels.Any(channel => channel.Value.IsSameVariable(variable))
        )
        {
            return false;
        }

        var tape = new Tape(Expr.Rewrite(users, node => node.Op == Op.Delay ? node.Left : null));
        double[] actual = new double[users.Count],
            frozen = new double[users.Count],
            sizes = new double[users.Count],
            changes = new double[users.Count];
        foreach (var path in paths)
        {
            var mean = path.Anchors.Average(anchor => anchor.States[state]);
            for (var a = 0; a < path.Anchors.Count; a += 1 + path.Anchors.Count / 200)
            {
                var (time, states) = (path.Anchors[a].Time, (double[])path.Anchors[a].States.Clone());
                var step = path.Anchors[Math.Min(a + 1, path.Anchors.Count - 1)].Time - time;
                tape.Evaluate(time, states, path.Parameters, path.Protocol.InputsAt(time), actual);
                states[state] = mean;
                tape.Evaluate(time, states, path.Parameters, path.Protocol.InputsAt(time), frozen);
                for (var u = 0; u < actual.Length; u++)
                {
                    (sizes[u], changes[u]) = (
                        sizes[u] + step * Math.Abs(actual[u]),
                        changes[u] + step * Math.Abs(frozen[u] - actual[u])
                    );
                }
            }
        }

        return changes.Select((change, u) => change <= Idle * sizes[u]).All(idle => idle);
    }

    private string Names(IEnumerable<int> channels) => Spelling.Series(channels.Select(c => problem.Channels[c].Name));

    private IEnumerable<FitWarning> Collapsed()
    {
        List<string> names = [.. problem.Model.StateNames.Where((_, d) => HasCollapsed(problem, solution.Trajectories, d))];
        if (names.Count > 0)
        {
            yield return new(
                "collapsed-state",
                $"The hidden path of {Spelling.Series(names)} is flat or has no effect on the rest, so this fit is that of a simpler model and may be a false optimum. {AgainstCollapse(problem.Model, names)}"
            );
        }
    }

    /// <summary>Only what the model does not give already.</summary>
    internal static string AgainstCollapse(Model model, List<string> states)
    {
        var own = model.States.Index().Where(state => states.Contains(state.Item.Name)).ToList();
        var free = own.Where(state => model.KnownValues.All(known => known.State != state.Index))
            .Select(state => state.Item.Name)
            .ToList();
        var unguided = Expr.InOrder(own.Select(state => state.Item.Rate))
            .Where(node => node.Op == Op.Parameter)
            .Select(node => model.Parameters[node.Index])
            .Where(parameter => parameter is { Start: null, Prior: null })
            .Select(parameter => parameter.Name)
            .Distinct()
            .ToList();
        return (
                free.Count > 0
                    ? $"Give the initial value of {Spelling.List(free)}. "
                    : "Check the known value that the model gives it. "
            )
            + (
                unguided.Count > 0
                    ? $"A `start`, a prior or narrower bounds for {Spelling.List(unguided)} may find another optimum. "
                    : ""
            )
            + "If the fit stays so, the data do not need that state: measure it, or leave it out.";
    }

    private IEnumerable<FitWarning> PoorFit()
    {
        List<int> missed =
        [
            .. Channels.Where(c =>
                residuals.Rms(c) > HalfUnexplained * noise.Spreads[c] && residuals.Pattern(c) is { Value: > 0.3, Score: > 2 }
            ),
        ];
        if (missed.Count > 0)
        {
            yield return new(
                "poor-fit",
                $"The fit explains less than half of the variation in {Names(missed)}, and what it leaves is not noise. The model is wrong, or this is a false optimum. Look at the plot; bounds or a `start` may help."
            );
        }

        var squares = residuals.Squares;
        for (var slot = 0; slot < noise.Slots; slot++)
        {
            var excess = Math.Sqrt(squares[slot] / noise.Counts[slot]) / noise.Fixed[slot];
            if (!noise.HasParameters[slot] && excess > Math.Max(1.2, 1 + 3 / Math.Sqrt(2.0 * noise.Counts[slot])))
            {
                var names = Names(
                    Channels.Where(c =>
                        problem.Experiments.Any(experiment =>
                            experiment.Series[c].Times.Length > 0 && noise.SlotOf(c, experiment.Series[c]) == slot
                        )
                    )
                );
                var first = problem.Channels[Math.Max(Array.IndexOf(noise.SlotOfChannel, slot), 0)];
                yield return first.Family.OverdispersionAdvice(first.Name) is { } advice
                    ? new(
                        "overdispersion",
                        Invariant(
                            $"The counts of {names} scatter {excess:G2} times as much as {first.Family.Name} noise allows, so the intervals are too narrow. {advice}"
                        )
                    )
                    : new(
                        "poor-fit",
                        Invariant(
                            $"The residuals of {names} are {excess:G2} times the sds given, so the intervals are too narrow. Check the sds and the model, or let the fit estimate the noise."
                        )
                    );
            }
        }
    }

    /// <summary>With an sd of its own, a column that the unknowns can match exactly has an unbounded likelihood.</summary>
    private IEnumerable<FitWarning> ExactColumn()
    {
        var exact = Channels.ToLookup(c => residuals.Rms(c) < Exact * noise.Spreads[c]);
        List<int> suspect =
        [
            .. exact[true]
                .Where(c =>
                    noise.IsEstimated(problem.Channels[c].NoiseGroup)
                    && noise.Counts[problem.Channels[c].NoiseGroup] <= problem.UnknownCount + 1
                ),
        ];
        if (suspect.Count > 0 && exact[false].Any())
        {
            yield return new(
                "few-data",
                $"The fit passes exactly through the few values of {Names(suspect)}, so their noise cannot be estimated and the intervals are too narrow. Fix that sd, or share it with another column on one `noise` line."
            );
        }
    }

    private IEnumerable<FitWarning> Correlated()
    {
        // Residuals as small as the method's own error are smooth, and say nothing against the model.
        List<int> patterned =
        [
            .. Channels.Where(c =>
                residuals.Correlation(c) is { Value: > Streak, Score: > StreakScore }
                && residuals.Rms(c) > Exact * noise.Spreads[c]
            ),
        ];
        if (patterned.Count > 0)
        {
            var worst = Math.Min(patterned.Max(c => residuals.Correlation(c).Value), 0.999);
            yield return new(
                "correlated-residuals",
                Invariant(
                    $"The residuals of {Names(patterned)} run in streaks (correlation {worst:F2} from one row to the next), so the model misses something and the intervals may be {Math.Sqrt((1 + worst) / (1 - worst)):G2} times too narrow. Look at the residual plot for what is missing."
                )
            );
        }
    }
}

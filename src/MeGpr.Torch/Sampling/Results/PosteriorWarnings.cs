using MeGpr.Torch.Common;
using MeGpr.Torch.Problems;
using static System.FormattableString;

namespace MeGpr.Torch.Sampling;

/// <summary>A warning, and whether it makes the run not converged.</summary>
internal sealed record Doubt(bool IsFatal, string Code, string Message);

/// <summary>Judges the draws.</summary>
internal sealed class PosteriorWarnings(PosteriorRecord posterior, Draw[] draws, Target target, DrawReader reader)
{
    /// <summary>Below this, R-hat and the effective sizes themselves cannot be trusted.</summary>
    public const int FewestEffective = 400;

    private const double HighestRhat = 1.01;
    private const double NotableShare = 0.005; // Of the draws, in one peak.
    private const double LeastJumpRate = 0.02; // Out of a peak. Any less, and a chain's time there shows its start and not its weight.

    // These doubt the intervals from the curvature, or are judged again here.
    private static readonly string[] Superseded =
    [
        "second-optimum",
        "sharp-feature",
        "on-bound",
        "wide-interval",
        "derived-undefined",
    ];

    /// <summary>The least effective size of any quantity that varies.</summary>
    public static double LeastEss(PosteriorRecord posterior) => Judged(posterior).Min(each => EssOf(each.Marginal));

    public static IEnumerable<Doubt> OfMixing(PosteriorRecord posterior)
    {
        var apart = Judged(posterior)
            .Where(each => !(each.Marginal.Rhat < HighestRhat))
            .OrderByDescending(each => each.Marginal.Rhat)
            .ToList();
        if (apart.Count > 0)
        {
            yield return new(
                true,
                "not-mixed",
                Invariant(
                    $"The chains disagree on {Spelling.Series(apart.Select(each => each.Name))}: R-hat reaches {apart[0].Marginal.Rhat:F3}, and must be under {HighestRhat}. Ask for more --draws. If it stays high, give bounds or priors to what the data fix poorly."
                )
            );
        }

        var scarce = Judged(posterior)
            .Where(each => EssOf(each.Marginal) < FewestEffective)
            .OrderBy(each => EssOf(each.Marginal))
            .ToList();
        if (scarce.Count > 0)
        {
            var least = EssOf(scarce[0].Marginal);
            var wanted = Math.Ceiling(1.5 * FewestEffective * posterior.Draws / least / 1000) * 1000;
            yield return new(
                true,
                "few-draws",
                Invariant(
                    $"The draws of {Spelling.Series(scarce.Select(each => each.Name))} are worth as few as {least:F0} independent ones, and {FewestEffective} are needed. "
                )
                    + (wanted <= SampleOptions.MostDraws ? Invariant($"Try --draws {wanted:F0}, or give") : "Give")
                    + " priors to what the data fix poorly."
            );
        }
    }

    public static IEnumerable<Doubt> OfFit(FitRecord fit) =>
        [
            .. fit.Status == FitStatus.Converged
                ? Array.Empty<Doubt>()
                :
                [
                    new(
                        true,
                        "no-optimum",
                        "The fit did not converge, so the chains may have started far from where the posterior lies. Mend the fit first: its warnings follow."
                    ),
                ],
            .. fit
                .Warnings.Where(warning => !Superseded.Contains(warning.Code))
                .Select(warning => new Doubt(false, warning.Code, warning.Message)),
        ];

    public IEnumerable<Doubt> OfDivergences() =>
        posterior.Divergences == 0
            ? []
            :
            [
                new(
                    true,
                    "divergences",
                    Invariant(
                        $"{posterior.Divergences} of {posterior.Draws} transitions diverged: they met a place that no step could cross, so part of the posterior may be missing. "
                    )
                        + "The solution may blow up there, or an sd turn negative. Keep the parameters from it with bounds or priors."
                ),
            ];

    public static IEnumerable<Doubt> OfSolver(double error) =>
        error < SolverError.Harmful
            ? []
            :
            [
                new(
                    true,
                    "solver-error",
                    Invariant(
                        $"The ODE solver's error changes the log density by up to {error:G2} among the draws. The data may be exact, or the path too sensitive. Give the noise a known sd, or split the record into shorter experiments."
                    )
                ),
            ];

    public IEnumerable<Doubt> OfDerived() =>
        posterior.Quantities.Where(each => each.Draws.Any(double.IsNaN)).Select(each => each.Name).ToList() is [_, ..] names
            ?
            [
                new(
                    false,
                    "derived-undefined",
                    $"Some draws give no value for {Spelling.List(names)}. Look for a division by zero, a root of a negative number, a time that the solver cannot reach, or an input that varies and is not taken at a time."
                ),
            ]
            : [];

    /// <summary>Where no prior is given and the likelihood does not fall away.</summary>
    public IEnumerable<Doubt> OfImproper(List<OpenEnd> ends, Optimum best)
    {
        var reached = ends.FindAll(end => end.IsLevel || Array.Exists(draws, draw => end.IsReachedBy(draw.Site)));
        var distant = ends.FindAll(end => double.IsFinite(end.Rise));
        if (reached.Select(end => end.Unknown).Distinct().ToList() is [var first, ..] open)
        {
            yield return new(
                true,
                "improper-posterior",
                $"The posterior is improper: the data set no limit to {Spelling.Series(open.Select(reader.NameOf))}, and no prior does. The draws mean nothing. {Remedy(first)}"
            );
        }
        else if (distant.Select(end => end.Unknown).Distinct().ToList() is [var one, ..] far)
        {
            yield return new(
                false,
                "improper-posterior",
                Invariant(
                    $"Strictly, the posterior is improper: the log likelihood falls by only {distant.Min(end => end.Rise) / 2:F1} however far out {Spelling.Series(far.Select(reader.NameOf))} may lie, and no prior sets a limit. The draws describe the peak alone. {Remedy(one)}"
                )
            );
        }

        var noise = target.Posterior.Problem.Noise;
        var exact = Enumerable
            .Range(0, noise.Slots)
            .Where(slot =>
                noise.IsEstimated(slot)
                && noise.Counts[slot] <= target.Free.Length
                && noise.Estimate(best.Descent.Point.Squares)[slot] < 1e3 * noise.Floors[slot]
            );
        if (exact.Select(reader.NameOfSlot).ToList() is [_, ..] sds)
        {
            yield return new(
                true,
                "improper-posterior",
                $"The posterior is improper: the model can pass through every value, so nothing keeps {Spelling.Series(sds)} from zero. The draws mean nothing. Give the sd, or name it and give it a prior, as in `noise y ~ normal(s)` and `param s ~ lognormal(0, 1)`."
            );
        }
    }

    /// <param name="rates">Of jumps between the peaks that were sampled.</param>
    /// <param name="shapes">Of every peak, with any that were too many to sample.</param>
    /// <param name="ranges">The coordinates of those shapes.</param>
    public IEnumerable<Doubt> OfPeaks(double[][] rates, List<Ellipsoid> shapes, Coordinate[] ranges)
    {
        double[] shares = [.. rates.Select((_, k) => draws.Average(draw => draw.Peak == k ? 1.0 : 0))];
        int[] order = [.. Enumerable.Range(0, shares.Length).OrderByDescending(k => shares[k])];
        var stranded = order
            .Where(k => rates[k][order[0]] < LeastJumpRate)
            .Concat(Enumerable.Range(0, shapes.Count).Skip(rates.Length))
            .ToList();
        if (stranded.Count > 0)
        {
            yield return new(
                true,
                "second-optimum",
                $"The posterior has {shapes.Count} peaks, and the chains do not pass freely between them, so their weights are unknown. One has {Place(order[0], stranded[0])}, and another {Place(stranded[0], order[0])}. Rule out all but one with bounds or a prior, or sample each within its own bounds."
            );
        }
        else if (order.Where(k => shares[k] >= NotableShare).ToList() is [var first, var second, ..] notable)
        {
            yield return new(
                false,
                "second-optimum",
                $"The posterior has {notable.Count} peaks: {string.Join("; ", notable.Select(k => Invariant($"{100 * shares[k]:F0}% of it near {Place(k, k == first ? second : first)}")))}. The draws cover them all, so a mean or a median may lie where there are none. Rule one out with bounds or a prior."
            );
        }

        // By the two coordinates in which the peaks lie furthest apart.
        string Place(int peak, int other) =>
            Spelling.Series(
                Enumerable
                    .Range(0, target.Free.Length)
                    .OrderByDescending(j =>
                        Math.Abs(shapes[peak].Centre[j] - shapes[other].Centre[j]) / (shapes[peak].Sd(j) + shapes[other].Sd(j))
                    )
                    .Take(2)
                    .Order()
                    .Select(j =>
                        Invariant(
                            $"{reader.NameOf(target.Free[j])} = {ranges[target.Free[j]].At(shapes[peak].Centre[j]).Value:G4}"
                        )
                    )
            );
    }

    // A derived quantity may be constant, or undefined. Anything else that never moves is stuck.
    private static IEnumerable<(string Name, Marginal Marginal)> Judged(PosteriorRecord posterior) =>
        posterior
            .Quantities.Where(each => each.Kind != QuantityKind.Derived || double.IsFinite(posterior.Marginals[each.Name].Rhat))
            .Select(each => (each.Name, posterior.Marginals[each.Name]));

    private static double EssOf(Marginal marginal) =>
        double.MinNumber(marginal.BulkEss, marginal.TailEss) is >= 0 and var ess ? ess : 0;

    private string Remedy(int unknown) =>
        target.Posterior.Layout[unknown].Name is var name
        && target.Posterior.Layout.ParameterAt(unknown) < target.Posterior.Parameters
            ? $"Give bounds or a prior, as in `param {name} in [LOW, HIGH]` or `param {name} ~ lognormal(log(GUESS), 1)`."
            : $"Give the initial value, or name it, as in `{reader.NameOf(unknown).Split('[')[0]} = x0`, and give that parameter bounds or a prior.";
}

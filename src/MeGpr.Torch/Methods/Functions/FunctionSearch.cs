using MeGpr.Torch.Checks;
using MeGpr.Torch.Common;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Methods.Search;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Functions;

/// <summary>Fits a problem with unknown functions: a scout finds the optimum, and then the bases grow until the answer stays put.</summary>
internal sealed class FunctionSearch(
    DataScales scales,
    Kernel[] kernels,
    FitOptions options,
    Deadline deadline,
    CancellationToken cancellation
)
{
    private const double Harder = 4; // The scout's work at its second attempt, as a factor.
    private const double Explained = 0.5; // Residuals under this share of the spread show a path of about the right size.
    private const int MostShifts = 3; // A fit that still wanders after these is running away.
    private const double Growth = 1.5; // Of the resolution, from one basis to the next.
    private const double PaddingInLengths = 1.2,
        LeastPadding = 0.15,
        MostPadding = 1; // The sines then lose under a tenth of the variance at the ends.
    private const double StillMove = 0.3,
        StillWidth = 0.1; // In sds, and in the logarithm of the band's width.
    private const double Invisible = 1e-3; // Of a function's size: no smaller change matters, however exact the data.
    private const double StreakScore = 3; // Of the residuals' serial correlation...
    private const double MostForStreaks = 70; // ...which calls for finer sines up to this resolution, even if the last changed nothing.
    private const int Probes = 101;

    private readonly Problem plain = scales.Problem;
    private BasisFit? best;
    private double bestFirstScore;

    public int Steps { get; private set; }

    /// <summary>The functions that were still changing when their bases could grow no more.</summary>
    public List<string> Unsettled { get; private set; } = [];

    /// <summary>The parameters of other optima that fit about as well.</summary>
    public List<double[]> Rivals { get; private set; } = [];

    public BasisFit Run()
    {
        // Collocation needs no path to start from, but finds one slowly where much is hidden. Then constants lead more surely.
        var scout = new FunctionScout(scales, kernels, options, deadline, cancellation);
        Func<double, List<Sketch>>[] routes = [effort => scout.FromSines(effort > 1, effort, PathsSoFar()), scout.FromConstants];
        routes = plain.HasRemoteStates ? [routes[1], routes[0]] : routes;
        List<Sketch> others = [];
        for (var attempt = 0; attempt == 0 || (attempt < 4 && !deadline.IsPast && IsInDoubt(attempt)); attempt++)
        {
            var found = routes[attempt % 2](attempt < 2 ? 1 : Harder);
            others = Challenge(found[0]) ? found[1..] : others;
        }

        foreach (var other in others.TakeWhile(_ => best!.Optimum.IsConverged && !deadline.IsPast))
        {
            Weigh(other);
        }

        Steps += scout.Steps;
        return best!;
    }

    private bool IsInDoubt(int attempts) =>
        !best!.Optimum.IsConverged || scales.AdequacyOf(best.Optimum.Fitted) > (attempts == 1 ? Adequacy.Good : Adequacy.Unclear);

    private bool IsLost(BasisFit fit) => !fit.Point.IsFinite || scales.AdequacyOf(fit.Optimum.Fitted) == Adequacy.Poor;

    private IReadOnlyList<Trajectory>? PathsSoFar() =>
        best is { Point.IsFinite: true }
        && new Residuals(best.Problem, best.Optimum.Fitted) is var residuals
        && plain.Channels.Select((_, c) => residuals.Rms(c) / plain.Noise.Spreads[c]).Max() < Explained
            ? best.Sketch.Paths
            : null;

    /// <summary>Whether a start leads to a better fit than any before. One that does no better on its first bases is not grown.</summary>
    private bool Challenge(Sketch sketch)
    {
        var fit = Fit(sketch);
        if (sketch.IsOnKnotsOnly && !deadline.IsPast && IsLost(fit) && (best is null || IsLost(best)))
        {
            throw new InputException(
                "Unknown functions do not support a path that the solver cannot follow from its start, as under chaos.",
                "Cut the record into short experiments, with a column that numbers them.",
                plain.Model.File,
                fit.Functions[0].Line
            );
        }

        fit.Tune();
        var first = Score(fit);
        if (best is not null && !(first < bestFirstScore - 1))
        {
            return false;
        }

        var (grown, unsettled) = Grow(fit);
        bestFirstScore = first;
        if (best is not null && !(Score(grown) < Score(best)) && (best.Optimum.IsConverged || !grown.Optimum.IsConverged))
        {
            return false;
        }

        Rivals = Rivals.ConvertAll(rival => Sketch.Carried(rival, best!.Problem, grown.Problem));
        (best, Unsettled) = (grown, unsettled);
        return true;
    }

    /// <summary>Descends from another optimum of the scout's, under the best fit's priors.</summary>
    private void Weigh(Sketch other)
    {
        var (before, rival) = (best!, Fit(other.On(best!.Problem) with { Priors = best.Priors, Sds = best.Sds }));
        var lead = before.Optimum.Deviance - rival.Optimum.Deviance;
        bestFirstScore = double.PositiveInfinity;
        var beaten = lead > 1 && Challenge(other) ? before : rival;
        if (Math.Abs(lead) < CandidatePool.AsGood && beaten.Optimum.IsConverged)
        {
            Rivals.Add(Sketch.Carried(beaten.Optimum.Parameters, before.Problem, best.Problem));
        }
    }

    /// <summary>AICc, but for a constant.</summary>
    public static double Score(BasisFit fit)
    {
        if (!fit.Point.IsFinite)
        {
            return double.PositiveInfinity;
        }

        var (covariance, rows) = (fit.Covariance(), fit.Problem.ValueCount);
        var count = fit.Problem.UnknownCount + fit.Priors.Select((_, f) => fit.WeightDegrees(f, covariance)).Sum();
        return 2 * count * rows / Math.Max(rows - count - 1, 0.01) - 2 * fit.Problem.LogLikelihood(fit.Optimum.Fitted);
    }

    private BasisFit Fit(Sketch sketch) => new(sketch, scales, deadline, cancellation);

    private (BasisFit Fit, List<string> Unsettled) Grow(BasisFit fit)
    {
        var (grows, shifts) = (Array.ConvertAll(kernels, _ => true), 0);
        while (fit.Point.IsFinite && grows.Contains(true) && !deadline.IsPast)
        {
            // A path that has left its range needs the sines moved before it needs more of them.
            var sketch = fit.Sketch;
            ArgumentRange[] ranges =
            [
                .. fit.Functions.Select(function =>
                    ArgumentRange.Of(function, sketch.Paths).Or(ArgumentRange.Of(function.Basis))
                ),
            ];
            var hasLeft = fit.Functions.Zip(ranges).Any(pair => !ArgumentRange.Of(pair.First.Basis).Suits(pair.Second));
            if ((hasLeft || !fit.Optimum.IsConverged) && ++shifts > MostShifts)
            {
                break;
            }

            FunctionBasis[] bases = [.. fit.Priors.Select((prior, f) => Next(prior, ranges[f], grows[f] && !hasLeft))];
            if (bases.Sum(basis => basis.Sines.Count) > InputLimits.Sines)
            {
                break;
            }

            options.Progress?.Report(new($"{bases.Sum(basis => basis.Sines.Count)} sines", null));
            var next = Fit(sketch.On(Expansion.Of(plain, bases)));
            next.Tune();
            if (!next.Point.IsFinite || deadline.IsPast)
            {
                break;
            }

            (Steps, grows, fit) = (Steps + fit.Steps, hasLeft ? grows : Moves(fit, next), next);
            if (!grows.Contains(true) && HasStreaks(fit))
            {
                grows = Array.ConvertAll(bases, basis =>
                    basis.Sines.Resolution < Math.Min(MostForStreaks, plain.ValueCount / 3.0)
                    && basis.Sines.Count * Growth * kernels.Length < InputLimits.Sines
                );
            }
        }

        fit.Finish();
        Steps += fit.Steps;
        return (
            fit,
            [.. fit.Functions.Where((_, f) => grows[f] && !fit.IsFlat[f] && !deadline.WasMet).Select(function => function.Name)]
        );
    }

    private static FunctionBasis Next(FunctionPrior prior, ArgumentRange range, bool grows)
    {
        var old = prior.Basis;
        var padding = Math.Clamp(PaddingInLengths * prior.Length * old.Span / range.Span, LeastPadding, MostPadding);
        return new(
            range.From,
            range.To,
            new(padding, (int)Math.Round(old.Sines.Resolution * (grows ? Growth : 1) * (1 + 2 * padding)))
        );
    }

    /// <summary>Whether each function, or its band, differs between two fits.</summary>
    private static bool[] Moves(BasisFit before, BasisFit after)
    {
        var (old, now) = (before.Covariance(), after.Covariance());
        return
        [
            .. after.Functions.Select(
                (function, f) =>
                {
                    var range = ArgumentRange.Of(function.Basis);
                    FunctionCurve first = new(before.Functions[f], before.Values, range, Probes),
                        second = new(function, after.Values, range, Probes);
                    var floor = Invisible * after.SizeOf(f);
                    double[] was = [.. first.Sds(old).Select(sd => sd + floor)],
                        sds = [.. second.Sds(now).Select(sd => sd + floor)];
                    var move = Math.Sqrt(sds.Select((sd, k) => Math.Pow((second.Latent[k] - first.Latent[k]) / sd, 2)).Average());
                    return move > StillMove
                        || Math.Abs(sds.Zip(was, (sd, earlier) => Math.Log(sd / earlier)).Average()) > StillWidth;
                }
            ),
        ];
    }

    /// <summary>A wave that is finer than both of two bases leaves them alike, and stays in the residuals.</summary>
    private static bool HasStreaks(BasisFit fit)
    {
        var residuals = new Residuals(fit.Problem, fit.Optimum.Fitted);
        return fit
            .Problem.Channels.Where(
                (_, c) =>
                    residuals.Correlation(c).Score > StreakScore && residuals.Rms(c) > Invisible * fit.Problem.Noise.Spreads[c]
            )
            .Any();
    }
}

using MeGpr.Torch.Checks;
using MeGpr.Torch.Common;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Methods.Search;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Functions;

/// <summary>Fits a problem with unknown functions: a scout finds the optimum, and then the bases grow until the answer stays put.</summary>
internal sealed class FunctionSearch(Problem plain, Kernel[] kernels, FitOptions options, Deadline deadline, CancellationToken cancellation)
{
    private const int Coarse = 8, Fine = 24; // The scout's resolutions, in half-waves across the range.
    private const double Harder = 8; // Its work at the second, as a factor.
    private const double Growth = 1.5; // Of the resolution, from one basis to the next.
    private const double PaddingInLengths = 1.2, LeastPadding = 0.15, MostPadding = 1; // The sines then lose under a tenth of the variance at the ends.
    private const double StillMove = 0.3, StillWidth = 0.1; // In sds, and in the logarithm of the band's width.
    private const double Invisible = 1e-4; // Of a function's size: no smaller change matters, however exact the data.
    private const double StreakScore = 3; // Of the residuals' serial correlation...
    private const double MostForStreaks = 70; // ...which calls for finer sines up to this resolution, even if the last changed nothing.
    private const int Probes = 101;

    private readonly DataScales scales = new(plain);

    public int Steps { get; private set; }

    /// <summary>The functions that were still changing when their bases could grow no more.</summary>
    public List<string> Unsettled { get; private set; } = [];

    /// <summary>The parameters of other optima that fit about as well.</summary>
    public List<double[]> Rivals { get; } = [];

    public BasisFit Run()
    {
        var scout = new FunctionScout(scales, kernels, options, deadline, cancellation);
        var found = scout.Run(Coarse, 1);
        var (best, unsettled) = Grow(found[0]);
        if (!deadline.IsPast && (!best.Optimum.IsConverged || scales.AdequacyOf(best.Optimum.Fitted) == Adequacy.Poor))
        {
            var again = scout.Run(Math.Min(Fine, InputLimits.Sines / (4 * kernels.Length)), Harder);
            found = Challenge(again[0]) ? again : found;
        }

        foreach (var rival in found.Skip(1).TakeWhile(_ => best.Optimum.IsConverged && !deadline.IsPast).ToList())
        {
            var other = Fit(rival.On(best.Problem) with { Priors = best.Priors, Sds = best.Sds });
            var (before, lead) = (best, best.Optimum.Deviance - other.Optimum.Deviance);
            var beaten = lead > 1 && Challenge(rival) ? before : other;
            if (Math.Abs(lead) < CandidatePool.AsGood && beaten.Optimum.IsConverged)
            {
                Rivals.Add(beaten.Optimum.Parameters);
            }

            for (var k = 0; k < Rivals.Count; k++)
            {
                Rivals[k] = Sketch.Carried(Rivals[k], before.Problem, best.Problem);
            }
        }

        (Steps, Unsettled) = (Steps + scout.Steps, unsettled);
        return best;

        bool Challenge(Sketch sketch)
        {
            var other = Grow(sketch);
            var wins = Score(other.Fit) < Score(best);
            (best, unsettled) = wins ? other : (best, unsettled);
            return wins;
        }
    }

    /// <summary>AIC, but for a constant.</summary>
    private static double Score(BasisFit fit)
    {
        var covariance = fit.Point.IsFinite ? fit.Covariance() : null;
        return covariance is null
            ? double.PositiveInfinity
            : 2 * fit.Priors.Select((_, f) => fit.WeightDegrees(f, covariance)).Sum() - 2 * fit.Problem.LogLikelihood(fit.Optimum.Fitted);
    }

    private BasisFit Fit(Sketch sketch) => new(sketch, scales, deadline, cancellation);

    private (BasisFit Fit, List<string> Unsettled) Grow(Sketch scouted)
    {
        var (fit, grows) = (Fit(scouted), Array.ConvertAll(kernels, _ => true));
        fit.Tune();
        while (fit.Point.IsFinite && grows.Contains(true) && !deadline.IsPast)
        {
            var sketch = fit.Sketch;
            FunctionBasis[] bases = [.. fit.Functions.Select((function, f) => Next(fit.Priors[f], ArgumentRange.Of(function, sketch.Paths), grows[f]))];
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

            (Steps, grows, fit) = (Steps + fit.Steps, Moves(fit, next), next);
            if (!grows.Contains(true) && HasStreaks(fit))
            {
                grows = Array.ConvertAll(bases, basis => basis.Sines.Resolution < Math.Min(MostForStreaks, plain.ValueCount / 3.0) && basis.Sines.Count * Growth * kernels.Length < InputLimits.Sines);
            }
        }

        fit.Finish();
        Steps += fit.Steps;
        return (fit, [.. fit.Functions.Where((_, f) => grows[f] && !fit.IsFlat[f] && !deadline.WasMet).Select(function => function.Name)]);
    }

    private static FunctionBasis Next(FunctionPrior prior, ArgumentRange taken, bool grows)
    {
        var (old, range) = (prior.Basis, FunctionScout.Usable(taken, new(prior.Basis.From, prior.Basis.To)));
        var padding = Math.Clamp(PaddingInLengths * prior.Length * old.Span / range.Span, LeastPadding, MostPadding);
        return new(range.From, range.To, new(padding, (int)Math.Round(old.Sines.Resolution * (grows ? Growth : 1) * (1 + 2 * padding))));
    }

    /// <summary>Whether each function, or its band, differs between two fits.</summary>
    private static bool[] Moves(BasisFit before, BasisFit after)
    {
        var (old, now) = (before.Covariance(), after.Covariance());
        return [.. after.Functions.Select((function, f) =>
        {
            var range = new ArgumentRange(function.Basis.From, function.Basis.To);
            FunctionCurve first = new(before.Functions[f], before.Values, range, Probes), second = new(function, after.Values, range, Probes);
            var floor = Invisible * after.SizeOf(f);
            double[] was = [.. first.Sds(old).Select(sd => sd + floor)], sds = [.. second.Sds(now).Select(sd => sd + floor)];
            var move = Math.Sqrt(sds.Select((sd, k) => Math.Pow((second.Latent[k] - first.Latent[k]) / sd, 2)).Average());
            return move > StillMove || Math.Abs(sds.Zip(was, (sd, earlier) => Math.Log(sd / earlier)).Average()) > StillWidth;
        })];
    }

    /// <summary>A wave that is finer than both of two bases leaves them alike, and stays in the residuals.</summary>
    private static bool HasStreaks(BasisFit fit)
    {
        var residuals = new Residuals(fit.Problem, fit.Optimum.Fitted);
        return fit.Problem.Channels.Where((_, c) => residuals.Correlation(c).Score > StreakScore && residuals.Rms(c) > Invisible * fit.Problem.Noise.Spreads[c]).Any();
    }
}

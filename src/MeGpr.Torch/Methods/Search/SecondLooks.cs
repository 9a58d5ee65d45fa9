using MeGpr.Torch.Common;
using MeGpr.Torch.Methods.Shooting;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Search;

/// <summary>Places beside shooting's best optimum that random starts seldom reach.</summary>
internal sealed class SecondLooks(LogPosterior posterior, DataScales scales, TrustRegion region, Deadline deadline)
{
    private const int MostRefits = 4,
        MostExchanges = 8; // Each costs as much as a few starts.
    private const int NearGaps = 3,
        FarGaps = 12; // A descent crosses a few corners, so it need not start in every gap.
    private const double FarFactor = 30; // A rate this much faster is as good as instant.

    /// <summary>Fits with one poorly known parameter held far off, which the data do not rule out. They need not be optima.</summary>
    public IEnumerable<double[]> FarRefits(ShootingOptimum best)
    {
        var (problem, values) = (scales.Problem, best.Parameters);
        var covariance = best.CovarianceAt(problem.Noise.Estimate(best.Squares));
        return from i in Enumerable
                .Range(0, problem.Layout.Shared.Length)
                .Where(i =>
                    Math.Sqrt(covariance.Covariance(i, i)) / Math.Abs(values[i]) is > 0.1 and < 1
                    && !scales.Roles.IsAdditive[problem.Layout.ParameterAt(i)]
                )
                .Take(MostRefits)
            let far = values[i] * (scales.Roles.IsDivisor[problem.Layout.ParameterAt(i)] ? 1 / FarFactor : FarFactor)
            where far > problem.Layout[i].Lower && far < problem.Layout[i].Upper && !deadline.IsPast
            let start = best.Descent.Onward.At(
                best.Descent.Point.Unknowns.Select((value, k) => k == posterior.Entries[i] ? far : value)
            )
            let refit = region.Minimise(
                start with
                {
                    Held = posterior.Entries[i],
                },
                Effort.Rough with
                {
                    Target = best.Deviance + CandidatePool.AsGood,
                }
            )
            where refit.Deviance < best.Deviance + DegreesOfFreedom.Pooled(problem).ProfileThreshold
            select posterior.ParametersOf(refit.Point.Unknowns);
    }

    /// <summary>Each gap between rows may hold an optimum of a switch's time, so that is tried in those near by and across the record.</summary>
    public IEnumerable<ShootingStart> Sweeps(ShootingStart best) =>
        from i in Enumerable
            .Range(0, posterior.Layout.Count)
            .Where(i => posterior.Layout.ParameterAt(i) is var p && p < posterior.Parameters && scales.Roles.IsSwitchTime[p])
            .Take(MostExchanges)
        let rows = Sorted.Union([
            .. scales.Problem.Experiments[Math.Max(posterior.Layout.ExperimentAt(i), 0)] is var experiment
                ? experiment.Series.Select(series => series.Times).Append([experiment.Start, experiment.End])
                : [],
        ])
        let here = Sorted.LowerBound(rows, best.Unknowns[i])
        from gap in Enumerable.Range(1, rows.Length - 1)
        where gap != here && (Math.Abs(gap - here) <= NearGaps || gap % (1 + rows.Length / FarGaps) == 0)
        let time = (rows[gap - 1] + rows[gap]) / 2
        where time > posterior.Layout[i].Lower && time < posterior.Layout[i].Upper
        select best.At(best.Unknowns.Select((value, k) => k == i ? time : value));

    /// <summary>Data often cannot tell which of two linked states is the fast one, so each pair of rates is tried the other way round.</summary>
    public IEnumerable<ShootingStart> Exchanges(ShootingStart best)
    {
        var (rates, values) = (scales.Roles.DecayParameters.Select(p => posterior.Layout.IndexOf(p, 0)).ToList(), best.Unknowns);
        var pairs =
            from a in rates
            from b in rates
            let ratio = values[a] / values[b]
            where ratio is > RateExchanges.LeastRatio and < FarFactor * FarFactor && best.IsDivisor(a) == best.IsDivisor(b)
            orderby ratio
            select best.At(
                values.Select(
                    (value, i) =>
                        i == a ? values[b]
                        : i == b ? values[a]
                        : value
                )
            );
        return pairs.Take(MostExchanges);
    }
}

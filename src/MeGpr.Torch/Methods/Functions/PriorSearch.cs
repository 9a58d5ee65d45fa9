namespace MeGpr.Torch.Methods.Functions;

/// <summary>Chooses one function's amplitude and shape by the evidence, with the other functions' priors held.</summary>
/// <param name="evidence">Near the present fit.</param>
/// <param name="priors">Of every function.</param>
/// <param name="index">The function.</param>
/// <param name="size">The change that would alter it entirely, on its link's scale.</param>
internal sealed class PriorSearch(WeightEvidence evidence, FunctionPrior[] priors, int index, double size)
{
    private const double LeastSignal = 1e-3; // In sds of the residuals: an amplitude that does no more is as good as zero.
    private const double LargestAmplitude = 10; // In sizes.
    private const double FirstStep = 0.5,
        LastStep = 0.05,
        ScanStep = 0.7,
        GridStep = 0.3; // In the logarithms.
    private const double Negligible = 8; // In deviance: 2% of the peak's density.
    private const double LeastGain = 0.01; // In deviance.

    private double? least;

    /// <summary>The prior under which the function is its level.</summary>
    public FunctionPrior Flat => priors[index].WithUsualShape().WithAmplitude(Least);

    private double Least =>
        least ??= Math.Min(
            LeastSignal
                / evidence.Signal([
                    .. priors.SelectMany((each, f) => each.WithUsualShape().WithAmplitude(f == index ? 1 : 0).Sds),
                ]),
            LeastSignal * size
        );

    /// <summary>−2 log of the evidence and of the weak prior on the shape.</summary>
    public double Deviance(FunctionPrior prior) =>
        evidence.Deviance([.. priors.SelectMany((each, f) => (f == index ? prior : each).Sds)]) + prior.Penalty;

    /// <summary>The nearest optimum, or with a scan the best of those at any length.</summary>
    public (FunctionPrior Prior, double Deviance) Best(bool scans)
    {
        var best = Scored(priors[index]);
        if (scans)
        {
            // The evidence is level at small amplitudes, so each length starts from one that the data can see.
            var seen = priors[index].WithAmplitude(Math.Max(priors[index].Amplitude, 10 * Least / LeastSignal));
            best = Ridge(seen, ScanStep, 1, Scored, _ => true).Append(best).MinBy(each => each.Deviance);
        }

        for (var step = FirstStep; step >= LastStep; )
        {
            var next = Neighbours(best.Prior, step)
                .Select(Scored)
                .FirstOrDefault(each => each.Deviance < best.Deviance - LeastGain);
            (best, step) = next.Prior is null ? (best, step / 2) : (next, step);
        }

        return best;
    }

    /// <summary>Equally likely priors from the posterior of the amplitude and the length, in order of length. The amplitude's own prior is half-normal.</summary>
    public FunctionPrior[] Draws(int count)
    {
        var (scale, best) = (Math.Max(size, 2 * priors[index].Amplitude), double.PositiveInfinity);
        List<(FunctionPrior Prior, double Deviance)> grid = [];
        foreach (
            var peak in Ridge(priors[index], GridStep, GridStep, Weighed, each => each < best + Negligible)
                .OrderBy(each => each.Prior.Length)
                .ToList()
        )
        {
            grid.AddRange([.. Slope(peak.Prior, -GridStep).Reverse(), peak, .. Slope(peak.Prior, GridStep)]);
        }

        var (masses, sum) = (grid.ConvertAll(each => Math.Exp((best - each.Deviance) / 2)), 0.0);
        var reached = masses.ConvertAll(mass => sum += mass);
        return
        [
            .. Enumerable
                .Range(0, count)
                .Select(k => grid[Math.Max(reached.FindIndex(mass => mass >= (k + 0.5) / count * sum), 0)].Prior),
        ];

        (FunctionPrior Prior, double Deviance) Weighed(FunctionPrior prior)
        {
            var deviance = Deviance(prior) - 2 * Math.Log(prior.Amplitude) + Math.Pow(prior.Amplitude / scale, 2);
            best = Math.Min(best, deviance);
            return (prior, deviance);
        }

        IEnumerable<(FunctionPrior, double)> Slope(FunctionPrior from, double step)
        {
            while (Scaled(from, step) is { } next && Weighed(from = next) is var point && point.Deviance < best + Negligible)
            {
                yield return point;
            }
        }
    }

    private (FunctionPrior Prior, double Deviance) Scored(FunctionPrior prior) => (prior, Deviance(prior));

    /// <summary>Null where a limit holds the amplitude.</summary>
    private FunctionPrior? Scaled(FunctionPrior prior, double step) =>
        Math.Clamp(prior.Amplitude * Math.Exp(step), Least, LargestAmplitude * size) is var amplitude
        && (amplitude - prior.Amplitude) * step > 0
            ? prior.WithAmplitude(amplitude)
            : null;

    /// <summary>A longer process needs a larger amplitude to bend as much, so the length moves with it too.</summary>
    private IEnumerable<FunctionPrior> Neighbours(FunctionPrior prior, double step)
    {
        foreach (var signed in new[] { step, -step })
        {
            if (Scaled(prior, signed) is { } scaled)
            {
                yield return scaled;
            }

            foreach (var moved in prior.Shape.Select((_, k) => prior.Moved(k, signed)).OfType<FunctionPrior>())
            {
                yield return Scaled(moved, 1.5 * signed) ?? moved;
                yield return moved;
            }
        }
    }

    /// <summary>The best amplitude at each length, outward from a prior's own for as long as the deviance is worth it.</summary>
    private IEnumerable<(FunctionPrior Prior, double Deviance)> Ridge(
        FunctionPrior from,
        double lengthStep,
        double amplitudeStep,
        Func<FunctionPrior, (FunctionPrior Prior, double Deviance)> score,
        Predicate<double> goesOn
    )
    {
        var middle = Climb(from);
        yield return middle;
        foreach (var step in new[] { -lengthStep, lengthStep })
        {
            for (var here = middle; goesOn(here.Deviance) && here.Prior.Moved(from.LengthIndex, step) is { } next; )
            {
                yield return here = Climb(
                    next.WithAmplitude(Math.Max(next.Amplitude, Math.Min(from.Amplitude, 10 * Least / LeastSignal)))
                );
            }
        }

        (FunctionPrior Prior, double Deviance) Climb(FunctionPrior start)
        {
            var top = score(start);
            foreach (var step in new[] { amplitudeStep, -amplitudeStep })
            {
                while (
                    Scaled(top.Prior, step) is { } next && score(next) is var tried && tried.Deviance < top.Deviance - LeastGain
                )
                {
                    top = tried;
                }

                if (top.Prior != start)
                {
                    break;
                }
            }

            return top;
        }
    }
}

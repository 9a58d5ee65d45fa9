namespace MeGpr.Torch.Solvers;

/// <summary>Solves accurately when nothing is known of the states' sizes: each pass measures them for the next.</summary>
internal static class SelfScalingSolver
{
    private const int Passes = 5;

    // A state is followed in relative terms down to this share of its peak, as log-normal data and regrowth need.
    private const double Floor = 1e-12;

    public static OdeSolution Solve(
        Protocol protocol,
        double[] parameters,
        double start,
        double[] states,
        double[] times,
        bool sensitivities = false,
        CancellationToken cancellation = default
    )
    {
        var smallest = states.Where(state => state != 0).Select(Math.Abs).DefaultIfEmpty(1).Min();
        var settings = new OdeSettings(Array.ConvertAll(states, state => 1e-3 * (state == 0 ? smallest : Math.Abs(state))), 1e-10)
        {
            Sensitivities = sensitivities,
            Cancellation = cancellation,
            StepBudget = 5_000_000,
            LongestForcedStep = (Math.Max(times[^1], start) - Math.Min(times[0], start)) / 2000,
        };
        var best = new OdeSolver(protocol, parameters, settings).Solve(start, states, times);
        for (var pass = 1; pass < Passes && best.Failure is null; pass++)
        {
            var scales = settings
                .Scales.Select((scale, i) => best.Peaks[i] > 0 ? Math.Min(scale, Floor * best.Peaks[i]) : scale)
                .ToArray();
            if (scales.Zip(settings.Scales).All(pair => pair.First > 0.1 * pair.Second))
            {
                break;
            }

            // A state that is only rounding error cannot be followed in relative terms; the earlier pass then stands.
            settings = settings with { Scales = scales, StepBudget = 20 * best.Steps + 20_000 };
            var refined = new OdeSolver(protocol, parameters, settings).Solve(start, states, times);
            if (refined.Failure is not null)
            {
                break;
            }

            best = refined;
        }

        return best;
    }
}

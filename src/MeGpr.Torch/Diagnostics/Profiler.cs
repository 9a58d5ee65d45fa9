using MeGpr.Torch.Language;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Diagnostics;

/// <summary>
/// Walks one parameter away from the optimum, refitting everything else, until the fit is clearly worse. The steps
/// are sized in the square root of the deviance, which is close to a straight line.
/// </summary>
internal sealed class Profiler<TPoint>(TPoint best, int index, double threshold)
    where TPoint : class, IProfilePoint<TPoint>
{
    private const double Stride = 0.6; // In sds: three or four refits reach an end.
    private const int MostSteps = 40; // Enough to go from a small share of the size out to Far.
    private const int MostHalvings = 8; // Of a step that has been cut already.
    private const int MostFailures = 5; // Each cuts the step to a third, so this is 1/243 of it.

    /// <summary>An end is open once the parameter has gone this many times its size. A bound is reached within this share.</summary>
    private const double Far = 1e3;

    private readonly double goal = Math.Sqrt(threshold);
    private readonly SortedList<double, double> points = new() { [best.Parameters[index]] = 0 };

    /// <summary>A point, with its parameter held, that fits better than the optimum did.</summary>
    public TPoint? Better { get; private set; }

    public Profile Run(Parameter parameter, double naturalSize, double standardError)
    {
        var size = Math.Max(Math.Abs(best.Parameters[index]), 0.1 * naturalSize);
        var step = Stride * (standardError < size && standardError > 0 ? standardError : size);
        var (lower, upper) = (End(-step, parameter.Lower, size), End(step, parameter.Upper, size));
        return new(lower, upper, threshold, [.. points.Keys], [.. points.Values]);
    }

    private double? End(double step, double bound, double size)
    {
        var (here, centre, failures) = (best, best.Parameters[index], 0);
        for (var count = 0; count < MostSteps && failures < MostFailures && Better is null; count++)
        {
            var value = here.Parameters[index];
            if (double.IsFinite(bound) && Math.Abs(bound - value) <= Math.Min(Math.Abs(bound - centre), size) / Far)
            {
                return bound;
            }

            if (double.IsInfinity(bound) && Math.Abs(value - centre) > Far * size)
            {
                return null;
            }

            step = Math.CopySign(Math.Min(Math.Abs(step), 0.75 * Math.Abs(bound - value)), step);
            var next = here.Refit(index, value + step);
            var rise = Root(next) - Root(here);

            // A leap may have landed in another valley, so a shorter step must confirm it.
            if (!next.IsConverged || (rise > 3 * Stride && failures < MostFailures - 1))
            {
                (step, failures) = (step / 3, failures + 1);
                continue;
            }

            Record(next);
            if (Root(next) >= goal)
            {
                return Crossing(here, next);
            }

            (here, step) = (next, step * Math.Clamp(Stride / Math.Abs(rise), 0.5, 2.5));
        }

        return null;
    }

    private double Crossing(TPoint inside, TPoint outside)
    {
        for (var (round, halvings) = (0, 0); ; )
        {
            double from = inside.Parameters[index],
                to = outside.Parameters[index];

            // No straight line finds the edge of a cliff.
            var isCliff = Root(outside) - Root(inside) > 2 * goal;
            var value = double.Lerp(from, to, isCliff ? 0.5 : (goal - Root(inside)) / (Root(outside) - Root(inside)));
            if (
                (isCliff ? halvings++ == MostHalvings : round++ == 3)
                || Math.Min(goal - Root(inside), Root(outside) - goal) < 0.05
                || inside.Refit(index, value) is not { IsConverged: true } between
            )
            {
                return value;
            }

            Record(between);
            (inside, outside) = Root(between) < goal ? (between, outside) : (inside, between);
        }
    }

    private void Record(TPoint fit)
    {
        points[fit.Parameters[index]] = Math.Max(fit.Deviance - best.Deviance, 0);
        Better = fit.Deviance < best.Deviance - 0.5 ? fit : Better;
    }

    private double Root(TPoint fit) => Math.Sqrt(Math.Max(fit.Deviance - best.Deviance, 0));
}

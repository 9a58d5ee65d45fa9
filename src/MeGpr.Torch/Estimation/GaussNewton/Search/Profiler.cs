namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>
/// Walks one parameter away from the optimum, refitting everything else, until the fit is clearly worse. The steps
/// are sized in the square root of the deviance, which is close to a straight line.
/// </summary>
internal sealed class Profiler(Continuation continuation, Candidate best, double threshold)
{
    private const double Stride = 0.6;
    private const int MostSteps = 40;
    private const int MostFailures = 5;

    /// <summary>An end is open once the parameter has gone this many times its size. A bound is reached within this share.</summary>
    private const double Far = 1e3;

    private readonly double goal = Math.Sqrt(threshold);

    /// <summary>A point, with its parameter held, that fits better than the optimum did.</summary>
    public Candidate? Better { get; private set; }

    public Profile Run(int index, double standardError)
    {
        var (centre, parameter) = (best.Point.Parameters[index], best.Point.Problem.ParameterAt(index));
        var size = Math.Max(Math.Abs(centre), 0.1 * best.ParameterSizes[index]);
        var step = Stride * (standardError < size && standardError > 0 ? standardError : size);
        var points = new SortedList<double, double> { [centre] = 0 };
        var (lower, upper) = (End(index, -step, parameter.Lower, size, points), End(index, step, parameter.Upper, size, points));
        return new(lower, upper, threshold, [.. points.Keys], [.. points.Values]);
    }

    private double? End(int index, double step, double bound, double size, SortedList<double, double> points)
    {
        var (here, centre, failures) = (best, best.Point.Parameters[index], 0);
        for (var count = 0; count < MostSteps && failures < MostFailures && Better is null; count++)
        {
            var value = here.Point.Parameters[index];
            if (double.IsFinite(bound) && Math.Abs(bound - value) <= Math.Min(Math.Abs(bound - centre), size) / Far)
            {
                return bound;
            }

            if (double.IsInfinity(bound) && Math.Abs(value - centre) > Far * size)
            {
                return null;
            }

            step = Math.CopySign(Math.Min(Math.Abs(step), 0.75 * Math.Abs(bound - value)), step);
            var next = continuation.Refit(here, index, value + step);
            var rise = Root(next) - Root(here);

            // A leap may have landed in another valley, so a shorter step must confirm it.
            if (next.Standing != Standing.Converged || (rise > 3 * Stride && failures < MostFailures - 1))
            {
                (step, failures) = (step / 3, failures + 1);
                continue;
            }

            Record(next, index, points);
            if (Root(next) >= goal)
            {
                return Crossing(here, next, index, points);
            }

            (here, step) = (next, step * Math.Clamp(Stride / Math.Abs(rise), 0.5, 2.5));
        }

        return null;
    }

    private double Crossing(Candidate inside, Candidate outside, int index, SortedList<double, double> points)
    {
        for (var round = 0; ; round++)
        {
            double from = inside.Point.Parameters[index], to = outside.Point.Parameters[index];
            var value = from + (to - from) * (goal - Root(inside)) / (Root(outside) - Root(inside));
            if (round == 3 || Math.Min(goal - Root(inside), Root(outside) - goal) < 0.05 || continuation.Refit(inside, index, value) is not { Standing: Standing.Converged } between)
            {
                return value;
            }

            Record(between, index, points);
            (inside, outside) = Root(between) < goal ? (between, outside) : (inside, between);
        }
    }

    private void Record(Candidate candidate, int index, SortedList<double, double> points)
    {
        points[candidate.Point.Parameters[index]] = Math.Max(candidate.Deviance - best.Deviance, 0);
        Better = candidate.Deviance < best.Deviance - 0.5 ? candidate : Better;
    }

    private double Root(Candidate candidate) => Math.Sqrt(Math.Max(candidate.Deviance - best.Deviance, 0));
}

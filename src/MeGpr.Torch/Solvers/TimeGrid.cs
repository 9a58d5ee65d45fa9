namespace MeGpr.Torch.Solvers;

/// <summary>The times that a caller asks for.</summary>
internal static class TimeGrid
{
    /// <summary>The times ascending, equal ones in the order given, and the place in the request of each.</summary>
    public static (double[] Times, int[] Places) Sort(IReadOnlyList<double> times)
    {
        ArgumentNullException.ThrowIfNull(times);
        if (times.Count == 0 || !times.All(double.IsFinite))
        {
            throw new InputException(
                times.Count == 0 ? "No times were given." : "A time is not a finite number.",
                "Give one or more finite times."
            );
        }

        int[] places = [.. Enumerable.Range(0, times.Count).OrderBy(i => times[i])];
        return (Array.ConvertAll(places, i => times[i]), places);
    }

    /// <summary>Evenly spaced times that include both ends exactly.</summary>
    public static double[] Between(double start, double stop, int count)
    {
        var times = new double[count];
        for (var i = 0; i < count; i++)
        {
            times[i] =
                i == 0 ? start
                : i == count - 1 ? stop
                : start + (stop - start) * i / (count - 1);
        }

        return times;
    }
}

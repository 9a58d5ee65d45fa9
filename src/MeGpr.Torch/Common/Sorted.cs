namespace MeGpr.Torch.Common;

/// <summary>Searches ascending numbers that may repeat.</summary>
internal static class Sorted
{
    /// <summary>The first place whose number is at least the value, or the length.</summary>
    public static int LowerBound(ReadOnlySpan<double> ascending, double value)
    {
        var (low, high) = (0, ascending.Length);
        while (low < high)
        {
            var middle = (low + high) / 2;
            (low, high) = ascending[middle] < value ? (middle + 1, high) : (low, middle);
        }

        return low;
    }

    /// <summary>Every distinct number of the lists, ascending.</summary>
    public static double[] Union(params double[][] lists)
    {
        double[] all = [.. lists.SelectMany(list => list)];
        Array.Sort(all);
        var count = 0;
        foreach (var value in all)
        {
            count += count > 0 && all[count - 1] == value ? 0 : 1;
            all[count - 1] = value;
        }

        return all[..count];
    }
}

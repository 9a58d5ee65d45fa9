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
}

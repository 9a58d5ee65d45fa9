namespace MeGpr.Cli.Report;

/// <summary>The range of an axis.</summary>
internal readonly record struct Extent(double Low, double High, bool IsLog)
{
    /// <summary>A round number to take off the tick labels where they would differ only in their last digits.</summary>
    public double Offset
    {
        get
        {
            var unit = Math.Pow(10, Math.Ceiling(Math.Log10(High - Low)) + 1);
            return !IsLog && Math.Abs(Low) > 1e4 * (High - Low) ? Math.Round(Low / unit) * unit : 0;
        }
    }

    /// <summary>Holds all the values, and as much of a band as leaves them readable.</summary>
    public static Extent Around(IEnumerable<double> values, IEnumerable<double>? band = null, bool isLog = false)
    {
        var (low, high) = Range(values, isLog) ?? (0, 1);
        var (bandLow, bandHigh) = Range(band ?? [], isLog) ?? (low, high);
        var room = high - low > 1e-9 * Math.Abs(high) ? high - low : double.PositiveInfinity;
        (low, high) = (Math.Clamp(bandLow, low - room, low), Math.Clamp(bandHigh, high, high + room));
        var margin =
            high - low > 1e-12 * Math.Abs(high) ? 0.04 * (high - low)
            : high == 0 ? 1
            : 0.1 * Math.Abs(high);
        return isLog ? new(Math.Exp(low - margin), Math.Exp(high + margin), true) : new(low - margin, high + margin, false);
    }

    /// <summary>Where a value lies, from 0 at the low end to 1 at the high end.</summary>
    public double Share(double value) => IsLog ? Math.Log(value / Low) / Math.Log(High / Low) : (value - Low) / (High - Low);

    /// <summary>The inverse of <see cref="Share"/>.</summary>
    public double At(double share) => IsLog ? Low * Math.Pow(High / Low, share) : double.Lerp(Low, High, share);

    /// <summary>Brings a value far outside the axis to just outside it, where it can be drawn and clipped.</summary>
    public double Clamp(double value) =>
        IsLog ? Math.Clamp(value, Low / 1e3, High * 1e3) : Math.Clamp(value, Low - 10 * (High - Low), High + 10 * (High - Low));

    private static (double Low, double High)? Range(IEnumerable<double> values, bool isLog)
    {
        double low = double.PositiveInfinity,
            high = double.NegativeInfinity;
        foreach (var value in values.Select(value => isLog ? Math.Log(value) : value).Where(value => Math.Abs(value) < 1e150))
        {
            (low, high) = (Math.Min(low, value), Math.Max(high, value));
        }

        return low <= high ? (low, high) : null;
    }
}

namespace MeGpr.Torch;

/// <summary>Where one start of the default method's search ended. Immutable.</summary>
public sealed class SearchStart
{
    internal SearchStart(double shortfall, bool isIndependent, bool isConverged) =>
        (Shortfall, IsIndependent, IsConverged) = (shortfall, isIndependent, isConverged);

    /// <summary>How far its log posterior lies below the best one's.</summary>
    public double Shortfall { get; }

    /// <summary>Whether it was drawn afresh, and not near an optimum that was already known.</summary>
    public bool IsIndependent { get; }

    /// <summary>Whether it ended at an optimum. A start that falls far behind is given up sooner.</summary>
    public bool IsConverged { get; }
}

namespace MeGpr.Torch.Noise;

/// <summary>
/// One value's share of −2 log likelihood, but for a constant, with half its gradient and curvature in the fitted value m
/// and the argument a. The curvature is <c>Weight (δm + Cross δa)² + ArgumentWeight δa²</c>.
/// </summary>
/// <param name="Misfit">The part that is zero where the fit meets the value, and about 1 for a typical one.</param>
/// <param name="Normaliser">The rest, which depends on the argument alone.</param>
/// <param name="Slope">In m.</param>
/// <param name="Information">Fisher's, in m, which gives standard errors.</param>
/// <param name="ArgumentSlope">In a, beyond what <see cref="Cross"/> accounts for.</param>
/// <param name="ArgumentWeight">In a.</param>
internal readonly record struct Score(
    double Misfit,
    double Normaliser,
    double Slope,
    double Information,
    double ArgumentSlope,
    double ArgumentWeight
)
{
    /// <summary>In m, for steps. Far from the fit, the expected curvature may be a poor guide to the actual one.</summary>
    public double Weight { get; init; } = Information;

    public double Cross { get; init; }

    /// <summary>As two rows of a least-squares problem: the factors on ∇m and ∇a in each, and its residual.</summary>
    public (double OfValue, double OfArgument, double Residual) Row(int row, bool forErrors)
    {
        var root = Math.Sqrt(
            row == 1 ? ArgumentWeight
            : forErrors ? Information
            : Weight
        );
        return root == 0 ? default
            : row == 1 ? (0, root, ArgumentSlope / root)
            : (root, root * Cross, Slope / root);
    }
}

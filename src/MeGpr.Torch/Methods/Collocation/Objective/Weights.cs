using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>
/// The weights of the objective
/// <c>Σ (y − g)²/σ² + Tightness² Σ Δ ∫ π² (x′ − f)² dt + Σ Smoothness² Δ⁵ ∫ π² x‴² dt</c>,
/// with π the precision and Δ the mesh's spacing.
/// </summary>
/// <param name="Sds">The sd of each noise slot.</param>
/// <param name="Precision">By experiment, then interval and state: one over the error in that state that would matter.</param>
/// <param name="Tightness">How much smaller than that the equation's slack is to be.</param>
/// <param name="Relief">
/// The share taken off the part of an interval's residual that its knots cannot resolve. That part cancels within the
/// interval, so it harms the path little; at full weight it would tie sharp features to the knots and pass for information.
/// </param>
/// <param name="Smoothness">The prior's weight for each state, or null once it has faded away.</param>
internal sealed record Weights(double[] Sds, double[][] Precision, double Tightness, double Relief, double[]? Smoothness)
{
    /// <summary>See <see cref="Accuracy.ForErrors"/>.</summary>
    public bool ForErrors { get; init; }

    /// <summary>The weight, relative to the precision, that makes a known value or a jump hold in a step.</summary>
    public double Rigidity => 1e3 * Math.Max(Tightness, 1);
}

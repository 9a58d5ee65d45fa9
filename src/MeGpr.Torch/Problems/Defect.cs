namespace MeGpr.Torch.Problems;

/// <summary>How far a fitted path lies from the solution of its own equations, in noise sds. Infinite if the solver failed.</summary>
/// <param name="Rms">The root mean square over the measurements.</param>
/// <param name="Total">The root sum of squares, which bounds the shift of any estimate in its standard errors.</param>
internal sealed record Defect(double Rms, double Total)
{
    /// <summary>It moves no estimate by half a standard error, or is far below what one value can show.</summary>
    public bool IsNegligible => Total < 0.5 || Rms < 0.02;

    /// <summary>The path is then no solution of the model, whatever its method says.</summary>
    public bool IsLarge => !(Rms < 1);

    /// <summary>It could move an estimate by standard errors, so the fit is not the exact optimum.</summary>
    public bool RefutesExactFit => IsLarge || (!IsNegligible && Total > 2);
}

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>A step of the knots and the parameters, and the fall in the objective that it promises.</summary>
internal sealed record NewtonStep(double[][] Knots, double[] Parameters, double Gain)
{
    /// <summary>
    /// The same step taken in the parameters' logarithms, which follows a ridge on which a product is constant.
    /// Null if it would hardly differ.
    /// </summary>
    public NewtonStep? Geometric(double[] from)
    {
        var (steps, differs) = ((double[])Parameters.Clone(), false);
        for (var i = 0; i < steps.Length; i++)
        {
            if (Math.Abs(steps[i] / from[i]) is > 1e-3 and < 2)
            {
                (steps[i], differs) = (from[i] * (Math.Exp(steps[i] / from[i]) - 1), true);
            }
        }

        return differs ? this with { Parameters = steps } : null;
    }

    public Iterate From(Iterate at, double share)
    {
        var parameters = new double[Parameters.Length];
        for (var i = 0; i < parameters.Length; i++)
        {
            var parameter = at.Problem.Layout[i];
            var (value, step) = (at.Parameters[i], share * Parameters[i]);
            parameters[i] =
                step <= parameter.Lower - value ? parameter.Lower
                : step >= parameter.Upper - value ? parameter.Upper
                : value + step;
        }

        return at.Moved(Knots, parameters, share);
    }
}

namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>A step of the knots and the parameters, and the fall in the objective that it promises.</summary>
internal sealed record Move(double[][] Knots, double[] Parameters, double Gain)
{
    public Iterate From(Iterate at, double share)
    {
        var parameters = new double[Parameters.Length];
        for (var i = 0; i < parameters.Length; i++)
        {
            var parameter = at.Problem.ParameterAt(i);
            var (value, step) = (at.Parameters[i], share * Parameters[i]);
            parameters[i] = step <= parameter.Lower - value ? parameter.Lower : step >= parameter.Upper - value ? parameter.Upper : value + step;
        }

        return at.Moved(Knots, parameters, share);
    }
}

namespace MeGpr.Torch.Problems;

/// <summary>
/// The terms of the objective in the parameters alone: the priors, and a weak pull toward where the stage began.
/// The pull stops a parameter from running away while the data say little, and is zero where the search comes to rest.
/// </summary>
internal sealed class ParameterPenalty(ParameterLayout layout, double[] anchor, double[] sizes, double pull)
{
    public static double Priors(ParameterLayout layout, double[] parameters)
    {
        var sum = 0.0;
        for (var i = 0; i < parameters.Length; i++)
        {
            sum += layout[i].Prior?.Term(parameters[i]).Deviance ?? 0;
        }

        return sum;
    }

    public double Value(double[] parameters)
    {
        var sum = Priors(layout, parameters);
        for (var i = 0; i < parameters.Length; i++)
        {
            var residual = PullResidual(i, parameters[i], out _);
            sum += pull * residual * residual;
        }

        return sum;
    }

    /// <summary>The size against which a parameter's step is measured.</summary>
    public double StepUnit(int index, double value) => Math.Max(Math.Abs(value), Knee(index));

    public DiagonalTerm Linearised(double[] parameters, double damping)
    {
        var term = new DiagonalTerm(new double[parameters.Length], new double[parameters.Length]);
        for (var i = 0; i < parameters.Length; i++)
        {
            var prior = layout[i].Prior?.Term(parameters[i]) ?? default;
            var (pulled, unit) = (PullResidual(i, parameters[i], out var pullSlope), StepUnit(i, parameters[i]));
            term.Curvature[i] = prior.Curvature + pull * pullSlope * pullSlope + damping / (unit * unit);
            term.Gradient[i] = prior.Gradient + pull * pullSlope * pulled;
        }

        return term;
    }

    /// <summary>Above this size the pull and the steps are relative; below it they are absolute, so that zero is no trap.</summary>
    private double Knee(int index) => (layout[index].Lower >= 0 ? 0.03 : 0.3) * sizes[index];

    private double PullResidual(int index, double value, out double slope)
    {
        var knee = Knee(index);
        slope = 1 / Math.Sqrt(value * value + knee * knee);
        return Math.Asinh(value / knee) - Math.Asinh(anchor[index] / knee);
    }
}

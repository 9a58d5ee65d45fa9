namespace MeGpr.Torch.Solvers;

/// <summary>One step of a Runge–Kutta method with an error estimate.</summary>
internal interface IStepper
{
    /// <summary>The power of the step length to which the error estimate is proportional.</summary>
    int ErrorOrder { get; }

    /// <summary>Whether the last step suggests that the other kind of method would be cheaper.</summary>
    bool IsIllSuited { get; }

    /// <summary>Tries a step from <paramref name="y"/>, whose rates are given, and returns its error in tolerances.</summary>
    double Try(double elapsed, double step, double[] y, double[] rates, double[] next, double[] nextRates);
}

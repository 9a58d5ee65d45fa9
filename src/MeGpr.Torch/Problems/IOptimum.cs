namespace MeGpr.Torch.Problems;

/// <summary>An optimum as a profile sees it.</summary>
internal interface IProfilePoint<TSelf>
{
    double[] Parameters { get; }

    double Deviance { get; }

    bool IsConverged { get; }

    /// <summary>The best fit with one parameter held at a nearby value.</summary>
    TSelf Refit(int index, double value);
}

/// <summary>Where a search has ended, whether its path is held on knots or by the solver.</summary>
internal interface IOptimum : IProfilePoint<IOptimum>
{
    /// <summary>The size to expect of each parameter, where its value is no guide.</summary>
    double[] ParameterSizes { get; }

    /// <summary>The sum of squared residuals of each noise slot.</summary>
    double[] Squares { get; }

    /// <summary>The model's value for each measurement.</summary>
    double[][][] Fitted { get; }

    /// <summary>The best fit from here with no parameter held.</summary>
    IOptimum Release();

    /// <summary>The posterior's curvature if the noise had these sds.</summary>
    ParameterCovariance CovarianceAt(double[] sds);

    Solution Describe(double[] sds);
}

namespace MeGpr.Torch.Problems;

/// <summary>Where a search has ended, whether its path is held on knots or by the solver.</summary>
internal interface IOptimum
{
    double[] Parameters { get; }

    /// <summary>The size to expect of each parameter, where its value is no guide.</summary>
    double[] ParameterSizes { get; }

    /// <summary>The sum of squared residuals of each noise slot.</summary>
    double[] Squares { get; }

    /// <summary>The model's value for each measurement.</summary>
    double[][][] Fitted { get; }

    double Deviance { get; }

    bool IsConverged { get; }

    /// <summary>The best fit with one parameter held at a nearby value.</summary>
    IOptimum Refit(int index, double value);

    /// <summary>The best fit from here with no parameter held.</summary>
    IOptimum Release();

    /// <summary>The posterior's curvature if the noise had these sds.</summary>
    ParameterCovariance CovarianceAt(double[] sds);

    Solution Describe(double[] sds);
}

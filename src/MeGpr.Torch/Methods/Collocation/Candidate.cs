using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>Where a candidate stands.</summary>
internal enum CandidateStatus
{
    Searching,
    Converged,

    /// <summary>The objective is not finite there.</summary>
    Undefined,

    /// <summary>The steps stopped helping, or ran out, before an optimum.</summary>
    Stalled,

    /// <summary>The path needs more knots than it may have.</summary>
    TooManyKnots,

    /// <summary>The equation's slack would not go away.</summary>
    Slack,

    /// <summary>The path solves the equations only by taking a root or logarithm of a negative number.</summary>
    OutsideDomain,
}

/// <summary>One start on its way from a loose constraint to a tight one.</summary>
/// <param name="point">The start.</param>
/// <param name="parameterSizes">The size to expect of each parameter, used where its value is no guide.</param>
/// <param name="stateSizes">The same for each state.</param>
/// <param name="sds">The first sd of each noise slot.</param>
internal sealed class Candidate(Iterate point, double[] parameterSizes, double[] stateSizes, double[] sds)
{
    private double[][][]? fitted;

    public Iterate Point
    {
        get;
        set => (field, fitted) = (value, null);
    } = point;

    /// <summary>The model's value for each measurement.</summary>
    public double[][][] Fitted => fitted ??= Point.Fitted();

    /// <summary>What the solver's last check found.</summary>
    public Defect? Defect { get; set; }

    /// <summary>The times that it has been offered to another engine to finish.</summary>
    public int Offers { get; set; }

    /// <summary>Whether another engine has finished it. The deviance is then that engine's, and exact.</summary>
    public bool IsHandedOver { get; set; }

    public int FailedChecks { get; set; }

    public double[] ParameterSizes { get; } = parameterSizes;

    public double[] StateSizes { get; } = stateSizes;

    public double[] Sds { get; set; } = sds;

    /// <summary>The constraint's variance is 10 to the minus this, in units of the noise's.</summary>
    public int Level { get; set; }

    /// <summary>The level past which the part of the equation's term that the knots cannot resolve is tightened no more.</summary>
    public int Resolution { get; set; } = 1;

    public double Damping { get; set; } = 1;

    public CandidateStatus Status { get; set; }

    /// <summary>The stages run so far.</summary>
    public int Stages { get; set; }

    /// <summary>The stages run since the constraint was tight enough.</summary>
    public int SettlingStages { get; set; }

    /// <summary>The last stages in a row that ended far from an optimum, with only tiny steps succeeding.</summary>
    public int StuckStages { get; set; }

    /// <summary>The steps that the last stage took.</summary>
    public int LastSteps { get; set; }

    /// <summary>The starts that have led here.</summary>
    public int Votes { get; set; } = 1;

    /// <summary>A parameter that is held at its value, for a profile or a mirrored start; or −1.</summary>
    public int Held { get; set; } = -1;

    public Weights Weights { get; set; } = null!;

    public Misfit Misfit { get; set; } = null!;

    /// <summary>The last linearisation, which measures how far apart two sets of parameters are.</summary>
    public Elimination? Curvature { get; set; }

    /// <summary>−2 log posterior at the best noise, but for a constant. It mostly rises as the constraint tightens.</summary>
    public double Deviance { get; set; } = double.PositiveInfinity;

    /// <summary>The deviance if the slack that is left were moved into the residuals. It compares candidates at different levels.</summary>
    public double Prospect =>
        Deviance + Point.Problem.Noise.Counts.Sum() * Math.Log(1 + Misfit.Constraint / (Misfit.Data + 1e-6));

    /// <summary>Where each stage ended, by level, to recognise a later start that takes the same road.</summary>
    public Dictionary<int, StageOptimum> StageOptima { get; } = [];

    public Candidate Branch(int held = -1) =>
        new(Point.Copy(), ParameterSizes, StateSizes, Sds)
        {
            Level = Level,

            Resolution = Resolution,
            Stages = Stages,
            Held = held,
            Weights = Weights,
            Misfit = Misfit,
            Curvature = Curvature,
            Deviance = Deviance,
            Damping = Math.Min(Damping, 1e-3),
        };
}

internal sealed record StageOptimum(double[] Parameters, double Deviance, Elimination Curvature);

using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>What semi-Adam cannot do, refused by name, and how many trials fit in memory at once.</summary>
internal static class Support
{
    private const string UseDefault = "Use the default method, gauss-newton.";
    private const long MostDenseRows = 5000;
    private const double LargestTrial = 8e9;

    private const int MostConstraintPoints = 100_000;

    // A processor gains from a batch only until its arithmetic outweighs the calls.
    private const double CpuBatchBytes = 1e9;
    private const double GpuBatchBytes = 2e9;

    public static void RequireFeatures(Problem problem)
    {
        if (problem.RefusalBy("semi-adam", Feature.None, UseDefault) is { } refusal)
        {
            throw refusal;
        }

        if (
            problem.Model.Parameters.FirstOrDefault(each => each.Prior is { } prior && prior.Residual(Expr.Time) is null) is
            { } other
        )
        {
            throw new InputException(
                "semi-adam supports only normal, log-normal and uniform priors.",
                UseDefault,
                problem.Model.File,
                other.Line
            );
        }
    }

    public static void RequireOptions(FitOptions options)
    {
        options.Validate();
        options.SemiAdam.Validate();
        if (options.SemiAdam.ConstraintPoints > MostConstraintPoints)
        {
            throw new InputException(
                "The number of constraint points is too large for semi-adam.",
                FormattableString.Invariant($"Give at most {MostConstraintPoints}.")
            );
        }

        if (
            options.Profile
            && (options.SemiAdam.Recipe == Recipe.Paper || options.SemiAdam.Sampler == ConstraintSampler.Rejection)
        )
        {
            throw new InputException(
                "The paper's recipe and the rejection sampler have no profile: their likelihood changes with each draw.",
                "Leave out the profile, or those options."
            );
        }
    }

    /// <summary>Why a started trial cannot go on, if it cannot. These depend on the data, so they fail the one trial and not its batch.</summary>
    public static string? Obstacle(Trial trial)
    {
        var (model, finest) = (trial.Design.Model, 1e-5 * trial.Rates.Max());
        if (trial.Design.Options.ConstraintSd < finest)
        {
            return FormattableString.Invariant(
                $"The constraint's sd is so small that rounding would decide the fit. Give more than {finest:G2}, or leave it out."
            );
        }

        // σ_v is one number for the whole record, so it would swamp a state that grows from almost nothing.
        return trial
            .KnownSizes.Where(known => known.Share < 2e-3)
            .Select(known =>
                $"semi-adam does not support an initial value as far below its state's later values as that of {model.States[known.State].Name}. {UseDefault}"
            )
            .FirstOrDefault();
    }

    public static LatentForm ChooseForm(Problem problem, SemiAdamOptions options)
    {
        var model = problem.Model;
        if (options is { Formulation: Formulation.PerState, Latent: null, Recipe: not Recipe.Paper })
        {
            return LatentForm.PerState(model);
        }

        int[] candidates =
        [
            .. Enumerable
                .Range(0, model.States.Count)
                .Where(state => options.Latent is null || model.States[state].Name == options.Latent)
                .OrderBy(state => !problem.Channels.Any(channel => channel.Value.IsSameVariable(Expr.State(state)))),
        ];
        return candidates.Length == 0
            ? throw new InputException(
                $"The latent '{options.Latent}' is not a state.",
                $"Use one of {string.Join(", ", model.StateNames)}."
            )
            : LatentForm.SingleLatent(model, candidates)
                ?? throw new InputException(
                    $"The equations cannot be solved in turn for the other states from {options.Latent ?? "any single latent"}.",
                    "Use one Gaussian process per state, which is the default outside the paper's recipe.",
                    model.File
                );
    }

    public static bool FitsDenseForm(Design design, int constraintPoints) => design.Rows(constraintPoints) <= MostDenseRows;

    /// <summary>The number of trials to run at once. Refuses a problem of which even one is too large.</summary>
    /// <param name="design">The problem.</param>
    /// <param name="constraintPoints">For each constraint.</param>
    /// <param name="rank">The basis functions of all latents in one piece, or 0 for the dense form.</param>
    /// <param name="device">Where they run.</param>
    public static int BatchSize(Design design, int constraintPoints, int rank, ComputeDevice device)
    {
        double rows = design.Rows(constraintPoints),
            orders = design.Form.HighestOrder + 1,
            weights = (double)rank * design.Timeline.MostPieces;
        var bytes =
            sizeof(double)
            * design.Experiments
            * (
                8.0 * design.Sites * design.Form.Variables
                + (rank == 0 ? rows * rows * (6 + 8 * orders) : weights * (12.0 * rows / Math.Sqrt(design.Latents) + 6 * weights))
            );
        if (
            (rank == 0 && !FitsDenseForm(design, constraintPoints))
            || bytes > Math.Min(LargestTrial, 0.5 * GC.GetGCMemoryInfo().TotalAvailableMemoryBytes)
        )
        {
            throw new InputException(
                FormattableString.Invariant(
                    $"The problem is too large for semi-adam: {rows * design.Experiments} rows of data and constraints need about {bytes / 1e9:0.0} GB."
                ),
                $"{UseDefault} Its cost is linear in the rows. Or use fewer rows, jumps or constraint points."
            );
        }

        return (int)Math.Clamp((device == ComputeDevice.Cuda ? GpuBatchBytes : CpuBatchBytes) / bytes, 1, 1024);
    }
}

using MeGpr.Torch.Common;
using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>The starts and holds that the user gave, by latent and then hyperparameter, the amplitude first.</summary>
internal sealed class HyperparameterChoices
{
    private readonly string[] latents;
    private readonly Hyperparameter[] all;
    private readonly Dictionary<(int, int), double> starts = [];
    private readonly HashSet<(int, int)> frozen;

    public HyperparameterChoices(SemiAdamOptions options, string[] latents)
    {
        (this.latents, all) = (latents, [Hyperparameter.Positive("amplitude"), .. options.Kernel.Hyperparameters]);
        frozen = [.. (options.Frozen ?? []).SelectMany(Find)];

        // A name for one latent overrides the name for all.
        foreach (var (name, value) in (options.Hyperparameters?.AsEnumerable() ?? []).OrderBy(each => each.Key.Length))
        {
            foreach (var (latent, index) in Find(name))
            {
                starts[(latent, index)] =
                    double.IsFinite(value) && (value > 0 || all[index].Kind == HyperparameterKind.Real)
                        ? value
                        : throw new InputException(
                            FormattableString.Invariant($"The hyperparameter {name} cannot be {value}."),
                            "Give a finite number above zero."
                        );
            }
        }
    }

    public bool IsFrozen(int latent, int index) => frozen.Contains((latent, index));

    public bool AreAllFrozen => frozen.Count == latents.Length * all.Length;

    /// <summary>Puts the given starts in a trial's packed vector.</summary>
    public void Apply(Trial trial)
    {
        foreach (var ((latent, index), value) in starts)
        {
            trial.Packed[trial.Design.KernelAt(latent) + index] =
                all[index].Kind == HyperparameterKind.Real ? value : Math.Log(value / UnitOf(trial, latent, index));
        }
    }

    /// <summary>A trial's values in the data's units, named like <c>x.length</c>.</summary>
    public OrderedDictionary<string, double> Named(Trial trial) =>
        new(
            from latent in latents.Index()
            from each in all.Index()
            let raw = trial.Packed[trial.Design.KernelAt(latent.Index) + each.Index]
            select KeyValuePair.Create(
                $"{latent.Item}.{each.Item.Name}",
                each.Item.Kind == HyperparameterKind.Real ? raw : Math.Exp(raw) * UnitOf(trial, latent.Index, each.Index)
            )
        );

    private double UnitOf(Trial trial, int latent, int index) =>
        index == 0 ? trial.Scales[latent]
        : all[index].IsTime ? trial.Span
        : 1;

    private (int Latent, int Index)[] Find(string name)
    {
        (int, int)[] found =
        [
            .. from latent in latents.Index()
            from each in all.Index()
            where name == each.Item.Name || name == $"{latent.Item}.{each.Item.Name}"
            select (latent.Index, each.Index),
        ];
        return found.Length > 0
            ? found
            : throw new InputException(
                $"The kernel has no hyperparameter {Spelling.Quote(name)}.",
                $"Use one of {string.Join(", ", all.Select(each => each.Name))}, alone or after a latent, as in {latents[0]}.amplitude."
            );
    }
}

using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Language;

/// <summary>Refuses a delay or an increase where nothing could supply it.</summary>
internal static class Placement
{
    public static void Check(Model model, Statements statements)
    {
        List<(Expr Value, int Line)> rates = [.. model.States.Select(state => (state.Rate, state.Line))],
            observables =

            [
                .. model.Observables.Select(observable => (observable.Value, observable.Line)),
                .. model.Noise.Where(noise => noise.Argument is not null).Select(noise => (noise.Argument!, noise.Line)),
            ],
            others =

            [
                .. model.KnownValues.Select(known => (known.Value, known.Line)),
                .. model
                    .Jumps.DistinctBy(jump => (jump.Line, jump.State))
                    .Concat(model.Events.SelectMany(each => each.Jumps))
                    .Concat(model.Settlings.SelectMany(each => each.Jumps))
                    .Select(jump => (jump.NewValue, jump.Line)),
                .. model.Events.Select(each => (each.Condition, each.Line)),
            ];
        Refuse(
            [.. rates, .. others],
            node => node.Op == Op.Increase,
            "\"increase\" may stand only in an observable.",
            "Write \"observe cases = increase(C)\", and use the rate itself elsewhere."
        );
        Refuse(
            observables,
            node =>
                node.Op == Op.Increase
                && Expr.InOrder(node.Left!).Exists(inner => inner.Op is Op.Increase or Op.Input or Op.Sign or Op.Floor),
            "\"increase\" takes a smooth expression of states, parameters and t.",
            "Move inputs and switches outside it, or into the equation of a state that counts."
        );
        Refuse(
            [.. observables, .. others],
            node => node.Op == Op.Delay,
            "A delay may stand only in an equation.",
            "Give the delayed quantity an equation of its own, whose rate is the delayed rate."
        );
        Refuse(
            rates,
            node => node.Op is Op.Sign or Op.Floor && node.DependsOn(Op.Delay),
            "A condition cannot use a delay.",
            "Use a smooth switch such as tanh, or give the delayed quantity an equation of its own."
        );

        void Refuse(List<(Expr Value, int Line)> places, Predicate<Expr> isWrong, string cause, string remedy)
        {
            if (Expr.InOrder(places.Select(place => place.Value)).Exists(isWrong))
            {
                throw statements.Error(places.Find(place => Expr.InOrder(place.Value).Exists(isWrong)).Line, cause, remedy);
            }
        }
    }
}

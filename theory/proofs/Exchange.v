(** A labelling with one null row singled out is a labelling with one more draw, singled out. *)

From Nrfdr Require Export Labellings.

(** Each observation of some kind, with all the other observations. *)
Fixpoint picks (kind : observation -> bool) (l : list observation) : list (observation * list observation) :=
  match l with
  | [] => []
  | e :: l => (if kind e then [(e, l)] else []) ++ map (fun p => (fst p, e :: snd p)) (picks kind l)
  end.

Lemma picked_observations kind l : map fst (picks kind l) = filter kind l.
Proof.
  induction l as [|e l IH]; trivial. simpl. rewrite map_app, map_map, <- IH. now destruct (kind e).
Qed.

Lemma in_picks kind l :
  forall e others, In (e, others) (picks kind l) -> kind e = true /\ Permutation l (e :: others).
Proof.
  induction l as [|first l IH]; [easy|]. simpl. intros e others [H|H]%in_app_or.
  - destruct (kind first) eqn:E; [|easy]. now destruct H as [[= <- <-]|[]].
  - apply in_map_iff in H as ([e' others'] & [= <- <-] & [? H]%IH). split; trivial. rewrite H. constructor.
Qed.

Lemma picked_null l e others : In (e, others) (picks is_null l) -> Permutation l ((fst e, Null) :: others).
Proof. intros []%in_picks. now destruct e as [x []]. Qed.

Lemma picked_draw l e others : In (e, others) (picks is_draw l) -> Permutation l ((fst e, Draw) :: others).
Proof. intros []%in_picks. now destruct e as [x []]. Qed.

Open Scope Q_scope.

Definition for_each (kind : observation -> bool) (F : nat -> list observation -> Q)
    (l : list observation) : Q :=
  sum (picks kind l) (fun p => F (fst (fst p)) (snd p)).

Lemma for_each_cons kind F e ls :
  sum ls (fun l => for_each kind F (e :: l)) ==
  when (kind e) (sum ls (F (fst e))) + sum ls (for_each kind (fun x others => F x (e :: others))).
Proof.
  unfold for_each. cbn [picks]. destruct (kind e); simpl; [rewrite <- sum_add|rewrite Qplus_0_l].
  all: apply sum_ext; intros; now rewrite sum_map.
Qed.

Lemma exchange_in_deals table : forall F,
  sum (deals table) (for_each is_null F) == sum (deals table) (for_each is_draw F).
Proof.
  induction table as [|[x b] table IH]; intros F; [reflexivity|].
  rewrite !deals_cons. destruct b; simpl sum; rewrite !for_each_cons, !IH; simpl; ring.
Qed.

Lemma has_permutation v c l l' : Permutation l l' -> has v c l = has v c l'.
Proof. intros H. unfold has. now rewrite !(count_permutation _ _ _ H). Qed.

Lemma total_for_each table v c kind b F :
  (forall l e others, In (e, others) (picks kind l) -> Permutation l ((fst e, b) :: others)) ->
  total table v c (for_each kind F) ==
  sum (deals table) (for_each kind (fun x others => when (has v c ((x, b) :: others)) (F x others))).
Proof.
  intros picked. apply sum_ext. intros l _. unfold for_each.
  transitivity (sum (picks kind l) (fun p => when (has v c l) (F (fst (fst p)) (snd p)))).
  - destruct (has v c l); simpl; [reflexivity|now rewrite sum_zero].
  - apply sum_ext. intros [e others] H%picked. now rewrite (has_permutation _ _ _ _ H).
Qed.

Lemma exchange table v c F :
  total table v c (for_each is_null F) == one_less v (fun v => total table v (S c) (for_each is_draw F)).
Proof.
  rewrite (total_for_each _ _ _ _ Null) by apply picked_null. destruct v as [|v]; simpl.
  - apply sum_zero. intros. now apply sum_zero.
  - rewrite (total_for_each _ _ _ _ Draw) by apply picked_draw. apply exchange_in_deals.
Qed.

Close Scope Q_scope.
